"""A streaming transceiver emulator for braided convolutional codes. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

from .base.errors import LinkError, TransceiverError, UsageError
from .code.config import Code
from .decoder.config import DecoderConfig

if TYPE_CHECKING:
    from .library.api import decode, encode, preset, run_link, run_link_async
    from .library.modem import demap, modulate
    from .library.streams import StreamDecoder, StreamEncoder
    from .measure.summary import Summary

__version__ = "0.3.0"
__all__ = [
    "Code",
    "DecoderConfig",
    "LinkError",
    "StreamDecoder",
    "StreamEncoder",
    "Summary",
    "TransceiverError",
    "UsageError",
    "decode",
    "demap",
    "encode",
    "modulate",
    "preset",
    "run_link",
    "run_link_async",
]


def __getattr__(name: str) -> Any:
    """The rest is imported on first use, so that `--help` need not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .library import api, modem, streams

    return next(getattr(module, name) for module in (modem, streams, api) if hasattr(module, name))
