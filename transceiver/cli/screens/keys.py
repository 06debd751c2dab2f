"""This module says what each key does to a link."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...link.channel_controls import ChannelControls, log_change
from ...link.controls import Controls
from ...measure.status import Status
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


def start_usual_fade(channel: ChannelControls) -> None:
    channel.start_fade(_FADE_BLOCKS, _FADE_DB)


def channel_bindings(channel: ChannelControls, stream: StreamConfig) -> list[Binding]:
    step_db = _snr_step_db(stream)
    return [
        Binding(("+", "=", UP), f"↑↓ SNR ±{step_db} dB", lambda: channel.shift_snr(step_db)),
        Binding(("-", "_", DOWN), "", lambda: channel.shift_snr(-step_db)),
        Binding(("f",), "f fade", lambda: start_usual_fade(channel)),
    ]


def recovery_bindings(controls: Controls, status: Status, *, is_recorded: bool) -> list[Binding]:
    """Return the key that turns to the next recovery, or none if this link cannot do without the one that it has."""
    config = status.config
    if is_recorded or config.stream.fixed_rate is None or status.plan.payload.is_real_data:
        return []
    room_for_crc = config.code.block_size >= MIN_CHECKED_BLOCK_SIZE
    # From the default, one press turns recovery off, and the next turns it on again.
    in_turn = dict.fromkeys(("retransmit", "none", *POLICIES))
    modes = [name for name in in_turn if room_for_crc or not POLICIES[name].repairs]

    def next_mode() -> None:
        mode = modes[(modes.index(controls.recovery) + 1) % len(modes)]
        controls.choose_recovery(mode)
        log_change("recovery_changed", status.tally().air_symbols, config.channel.symbol_rate, recovery=mode)

    return [Binding(("m", "r"), "m recovery", next_mode)]


def pause_binding(links: Sequence[Controls]) -> Binding:
    """Return the key that pauses links in this process. Over TCP the peer's clock would not stop, so there is none."""

    def toggle_all() -> None:
        for controls in links:
            controls.toggle_pause()

    return Binding((" ", "p"), "space pause", toggle_all)
