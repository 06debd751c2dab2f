"""This module tells a newcomer, in one line of the dashboard, what is happening and what to press."""

from collections.abc import Sequence

from ...measure.status import DeliveryMark, ReceiverView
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


def is_propagating(view: ReceiverView) -> bool:
    return [mark.wrong for mark in view.delivered[-PROPAGATION_BLOCKS:]] == [True] * PROPAGATION_BLOCKS


def _wrong_block_story(marks: Sequence[DeliveryMark], view: ReceiverView, threshold: float) -> str | None:
    """Explain the latest wrong block on the screen, if no restart accounts for it."""
    wrong = next((mark for mark in reversed(marks) if mark.wrong), None)
    if wrong is None:
        return None
    if wrong.mean_abs_llr >= threshold:
        return "The block ✗ looked sure, so the LLR test missed it. Only a CRC would see it."
    if any(incident.name in ("gave_up", "deadline_missed") for incident in view.incidents):
        return "The block ✗ was given up, as it had run out of retries or of time."
    if view.mode == "retransmit":
        return "The block ✗ was not asked for again: too few failed in a row, or m was off."
    return None


def story_of(view: ReceiverView, threshold: float, *, is_checked: bool = False, shown: int | None = None) -> str:
    """Return the line, of at most 78 columns.

    The screen has room for the last `shown` blocks. If they are `is_checked`, their CRC judges them and not their LLRs.
    """
    if view.mode == "none":
        if is_propagating(view):
            return "Error propagation: each wrong block ✗ spoils the next. Press m to cure it."
        return "Recovery is off, so the next stall will propagate. Press f for a fade now."
    if not is_checked:
        if view.window and view.window[0] < threshold:
            return "A stall: the decoder is unsure of this block, and that spoils those after it."
        story = _wrong_block_story(view.delivered[-shown:] if shown else view.delivered, view, threshold)
        if story is not None:
            return story
    cure = next((incident for incident in reversed(view.incidents) if incident.name in _CURES), None)
    if cure is None:
        return "All is well. A fade will stall the decoder: press f for one now."
    return f"It stalled, and {_CURES[cure.name]}. {_INVITATIONS.get(view.mode, '')}"
