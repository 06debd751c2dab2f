"""This module says what each key does to a link."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ...link.memory_link import MemoryLink
from ...protocol.checked_blocks import MIN_CHECKED_BLOCK_SIZE
from ...protocol.recovery.recovery_config import POLICIES
from ...protocol.stream_config import AUTO, StreamConfig
from ...system.console import DOWN, UP

_FADE_BLOCKS = 3
_FADE_DB = 4.0


class Binding(NamedTuple):
    keys: tuple[str, ...]
    label: str  # for the dashboard's last line, as "key what"; empty for one that shares another's
    action: Callable[[], None]


def _snr_step_db(stream: StreamConfig) -> float:
    """Return how far one key press moves the SNR. The more a link adapts, the wider the range that is worth seeing."""
    if stream.modulation == AUTO:
        return 1
    return 0.5 if stream.fixed_rate is None else 0.1


def start_fade(links: Sequence[MemoryLink]) -> None:
    """Start a fade on all the links at one time on the air clock, which none of them has passed."""
    start = max(link.channel.free_at for link in links)
    for link in links:
        link.channel.start_fade(_FADE_BLOCKS, _FADE_DB, start)


def link_bindings(link: MemoryLink, *, fixed_mode: bool) -> list[Binding]:
    config = link.plan.config
    controls = link.controls
    step_db = _snr_step_db(config.stream)
    room_for_crc = config.code.block_size >= MIN_CHECKED_BLOCK_SIZE
    # From the default, one press turns recovery off, and the next turns it on again.
    in_turn = dict.fromkeys(("retransmit", "none", *POLICIES))
    modes = [name for name in in_turn if room_for_crc or not POLICIES[name].repairs]

    def next_mode() -> None:
        controls.choose_recovery(modes[(modes.index(controls.recovery) + 1) % len(modes)])

    bindings = [
        Binding(("+", "=", UP), f"↑↓ SNR ±{step_db} dB", lambda: link.channel.shift_snr(step_db)),
        Binding(("-", "_", DOWN), "", lambda: link.channel.shift_snr(-step_db)),
        Binding(("f",), "f fade", partial(start_fade, [link])),
    ]
    needs_its_mode = config.stream.fixed_rate is None or link.plan.payload.is_real_data
    if not (fixed_mode or needs_its_mode):
        bindings.append(Binding(("m", "r"), "m recovery", next_mode))
    return [*bindings, Binding((" ", "p"), "space pause", controls.toggle_pause)]
