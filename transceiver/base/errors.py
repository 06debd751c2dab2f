"""This module defines the ways a run goes wrong. Each message is one sentence, fit to show a user."""

import difflib
from collections.abc import Iterable

from channel.exceptions import TransceiverError as TransceiverError
from channel.exceptions import UsageError as UsageError


class LinkError(TransceiverError):
    """The link or the data failed (exit status 1)."""


class PeerError(LinkError):
    """The other end broke the protocol, refused us, or went away."""


def require(condition: bool, message: str) -> None:
    if not condition:
        raise UsageError(message)


def did_you_mean(given: str, known: Iterable[str]) -> str:
    """Return the end of a message that suggests the closest known name, or nothing if none is close."""
    closest = difflib.get_close_matches(given, list(known), n=1, cutoff=0.65)
    return f": did you mean {closest[0]}?" if closest else ""


def missing_extra(extra: str, purpose: str) -> UsageError:
    return UsageError(f'{purpose} needs the {extra} extra: in the project\'s folder, run  pip install ".[{extra}]"')


def require_within(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside the bounds, and NaN too."""
    bounds = f"at least {low}" if value < low and high > 10**9 else f"between {low:,} and {high:,}"
    require(low <= value <= high, f"{name} must be {bounds}, not {value}")
