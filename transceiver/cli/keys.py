"""Single key presses, and what they do to a link."""

from collections.abc import Callable
from typing import NamedTuple

from ..link.memory import MemoryLink
from ..protocol.config import AUTO
from ..protocol.framing import MIN_CHECKED_BLOCK_SIZE
from ..protocol.recovery import POLICIES

_FADE_BLOCKS, _FADE_DB = 3, 4.0


class Binding(NamedTuple):
    keys: tuple[str, ...]
    label: str  # for the dashboard's last line, as "key what"; empty for one that shares another's
    action: Callable[[], None]


def link_bindings(link: MemoryLink, *, fixed_mode: bool) -> list[Binding]:
    monitor, medium = link.monitor, link.air.medium
    adaptive = monitor.config.stream.fixed_rate is None
    step_db = 1 if monitor.config.stream.modulation == AUTO else 0.5 if adaptive else 0.1
    room_for_crc = monitor.config.code.block_size >= MIN_CHECKED_BLOCK_SIZE
    modes = [name for name, policy in POLICIES.items() if room_for_crc or not policy.repairs]

    def shift(db: float) -> None:
        medium.offset_db += db

    def next_mode() -> None:
        monitor.mode = modes[(modes.index(monitor.mode) + 1) % len(modes)]

    bindings = [
        Binding(("+", "=", "\x1b[A", "\x1bOA"), f"↑↓ SNR ±{step_db} dB", lambda: shift(step_db)),
        Binding(("-", "_", "\x1b[B", "\x1bOB"), "", lambda: shift(-step_db)),
        Binding(("f",), "f fade", lambda: link.air.start_fade(_FADE_BLOCKS, _FADE_DB)),
        Binding(("m", "r"), "m recovery", next_mode),
        Binding((" ", "p"), "space pause", link.toggle_pause),
    ]
    fixed_mode |= adaptive or monitor.real_data  # a change would break the rate or the file
    return [binding for binding in bindings if not (fixed_mode and binding.action is next_mode)]
