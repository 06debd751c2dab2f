"""This module changes the channel of a running link, for a key or for a line of `--control` alike."""

from collections.abc import Sequence

from ..base.log import log
from ..options.parsers import Seconds
from .emulated_channel import EmulatedChannel

SNR_CHANGED = "snr_changed"
FADE_STARTED = "fade_started"


def log_change(event: str, air_symbols: float, symbol_rate: float | None, **details: object) -> None:
    """Log a change that the user made, with its time on the air clock: in symbols, and in seconds if it has them."""
    in_seconds = {} if symbol_rate is None else {"air_s": round(air_symbols / symbol_rate, 6)}
    log.info(event, **details, air_symbols=round(air_symbols), **in_seconds)


class ChannelControls:
    """These controls make each change to one channel, or to all the lanes of `compare`, and log it."""

    def __init__(self, channels: Sequence[EmulatedChannel]) -> None:
        self._channels = channels

    def shift_snr(self, db: float) -> None:
        for channel in self._channels:
            channel.shift_snr(db)
        now = self._now()
        self._log(SNR_CHANGED, now, esn0_db=round(self._channels[0].esn0_db_at(now), 3), by_db=db)

    def set_esn0(self, esn0_db: float) -> None:
        for channel in self._channels:
            channel.set_esn0(esn0_db)
        self._log(SNR_CHANGED, self._now(), esn0_db=esn0_db)

    def start_fade(self, length: float | Seconds, depth_db: float) -> None:
        now = self._now()
        for channel in self._channels:
            channel.start_fade(now, length, depth_db)
        self._log(FADE_STARTED, now, length=str(length) if isinstance(length, Seconds) else length, depth_db=depth_db)

    def _now(self) -> int:
        """Return the first time on the air clock that none of the channels has passed."""
        return max(channel.free_at for channel in self._channels)

    def _log(self, event: str, now: int, **details: object) -> None:
        log_change(event, now, self._channels[0].symbol_rate, **details)
