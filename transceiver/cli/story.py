"""One line that tells a newcomer what the dashboard is showing, and what to press."""

from ..measure.status import View
from .panels import PROPAGATION_BLOCKS

_CURES = {
    "retransmit": "a retransmission cured it",
    "resync": "a resync gave up each ✗",
    "repair": "a repair cured it",
}
_INVITATIONS = {
    "retransmit": "Press m to let errors propagate.",
    "resync": "Press m for repair.",
    "repeat": "Press m for retransmission.",
}


def is_propagating(view: View) -> bool:
    return [mark.wrong for mark in view.delivered[-PROPAGATION_BLOCKS:]] == [True] * PROPAGATION_BLOCKS


def story_of(view: View, threshold: float) -> str:
    """It fits 78 columns."""
    if view.mode == "none":
        if is_propagating(view):
            return "Error propagation: each wrong block ✗ spoils the next. Press m to cure it."
        return "Recovery is off, so the next stall will propagate. Press f for a fade now."
    if view.window and view.window[0] < threshold:
        return "A stall: the decoder is unsure of this block, and that spoils those after it."
    cure = next((incident for incident in reversed(view.incidents) if incident.name in _CURES), None)
    if cure is None:
        return "All is well. A fade will stall the decoder: press f for one now."
    return f"It stalled, and {_CURES[cure.name]}. {_INVITATIONS.get(view.mode, '')}"
