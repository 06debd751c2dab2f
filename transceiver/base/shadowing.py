"""Our package `channel` has a name that a user's own file may well have too."""

import importlib.util
import sys
from pathlib import Path


def require_our_channel() -> None:
    spec = importlib.util.find_spec("channel")
    if spec is None or spec.origin is None or Path(spec.origin).with_name("channel_config.py").exists():
        return
    message = f"{spec.origin} hides the package channel, which is part of transceiver: rename it"
    if sys.argv[:1] == ["-m"]:  # python -m transceiver, which is owed one line
        print(f"transceiver: {message}", file=sys.stderr)
        raise SystemExit(2)
    raise ImportError(message)
