"""This module warns the user, once each, of what a run's rows show to be amiss."""

import math

from ..base.log import log
from ..options.channel_options import block_symbols, fades_by_symbol
from ..options.link_config import LinkConfig
from ..options.run_plan import RunPlan
from ..protocol.rows import FIRST, Deliveries, Row, Transmissions
from .lateness import is_falling_behind

_FAR_PAST = 1.1  # times a log's length


def warn_of_backlog(seconds: float) -> None:
    reason = "the source is backing up: the link carries less than --bitrate offers, so latency grows"
    log.warning("source_backing_up", reason=reason, backlog_s=round(seconds, 3))


def warn_of_idle_air(where: str = "") -> None:
    reason = (
        f"the air falls idle{where} while a repair is awaited. Either --rate auto has lost the signal, or the round "
        "trip holds more blocks than may be in flight, which costs goodput: a larger --block-size would keep it busy"
    )
    log.warning("air_is_idle", reason=reason)


def fades_in_symbols(config: LinkConfig) -> dict[str, range]:
    """Return each fade's stretch of the timeline, under its name as a user would write it."""
    channel = config.channel
    fades = {}
    for given, symbols, unit in (
        (channel.fades, block_symbols(config.code, config.stream), ""),
        (channel.fades_s, channel.symbol_rate or 0, "s"),
    ):
        for start, length, depth_db in given:
            name = f"{start:g}{unit}:{length:g}{unit}:{depth_db:g}"
            fades[name] = range(math.ceil(start * symbols), math.ceil((start + length) * symbols))
    return fades


def log_symbols(config: LinkConfig) -> float:
    """Return the time at which the link's SNR log ends, which is infinite if it has none."""
    if len(config.channel.snr_log) > 1:  # its last row lasts as long as the one before
        (before, _), (last, _) = config.channel.snr_log[-2:]
        symbols: float = (2 * last - before) * block_symbols(config.code, config.stream)
        return symbols
    return (config.timed_log_seconds or math.inf) * (config.channel.symbol_rate or math.inf)


def warn_of_unmet_fade(name: str, cause: str) -> None:
    log.warning("fade_not_met", reason=f"the fade {name} {cause}")


class RunWarnings:
    """This watches a run's rows, and owns which of its warnings have yet to be given."""

    def __init__(self, plan: RunPlan) -> None:
        config = plan.config
        self._symbol_rate = config.channel.symbol_rate or math.inf
        self._timing = plan.timing
        self._watches_backlog = bool(config.stream.bitrate)
        self._log_end = log_symbols(config)
        self._watches_idle_air = True
        self._latest: Transmissions | None = None
        self._is_by_symbol = fades_by_symbol(config.stream, config.channel)
        self._fades = fades_in_symbols(config)
        self._unmet_fades = dict(self._fades)

    def check(self, rows: list[Row]) -> None:
        for row in rows:
            if isinstance(row, Deliveries):
                self._check_end_of_log(row)
            elif isinstance(row, Transmissions):
                if self._watches_backlog and row.event == FIRST:
                    self._check_backlog(row)
                if self._watches_idle_air:
                    self._check_idle_air(row)
                if self._unmet_fades:
                    self._check_fades(row)

    def close(self, now: float) -> None:
        """Warn of the fades that the run never met."""
        for name, fade in self._fades.items():
            if fade.start >= now - self._timing.forward_flight.symbols:
                warn_of_unmet_fade(name, "is never reached: the run ends before it")
            elif name in self._unmet_fades:
                warn_of_unmet_fade(name, "met no transmission: none began while it lasted")

    def _check_fades(self, row: Transmissions) -> None:
        for name, fade in list(self._unmet_fades.items()):
            first = max(fade.start, row.start)
            if not self._is_by_symbol:  # only a transmission's start counts
                first += (row.start - first) % row.symbols
            if first < min(fade.stop, row.end):
                del self._unmet_fades[name]

    def _check_idle_air(self, row: Transmissions) -> None:
        """Warn of a gap on the air, unless the source explains it.

        A source with a bitrate leaves gaps while a block fills, and a request may land in one of those.
        """
        latest = self._latest
        self._latest = row
        if latest is None or row.start == latest.end:
            return
        answers_a_request = row.event != FIRST or row.epoch != latest.epoch
        is_left_by_the_source = answers_a_request or row.start == self._timing.ready(row.block)
        if not (self._timing.fill and is_left_by_the_source):
            self._watches_idle_air = False
            warn_of_idle_air()

    def _check_end_of_log(self, row: Deliveries) -> None:
        if row.starts[-1] > _FAR_PAST * self._log_end:
            self._log_end = math.inf
            block = row.block + len(row.ends) - 1
            reason = f"by block {block} the run is past the end of the log, whose last SNR holds"
            log.warning("past_the_end_of_the_log", reason=reason)

    def _check_backlog(self, row: Transmissions) -> None:
        timing = self._timing
        lag_s = (row.start - timing.ready(row.block)) / self._symbol_rate
        restart_s = (4 * timing.fill + 2 * row.flight + timing.return_flight.symbols) / self._symbol_rate
        if is_falling_behind(lag_s, row.start / self._symbol_rate, restart_s):
            self._watches_backlog = False
            warn_of_backlog(lag_s)
