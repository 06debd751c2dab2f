"""What a user should hear about a run, once, as its rows show it."""

import math

from ..base.log import log
from ..options.channel_options import block_symbols
from ..options.link_config import LinkConfig
from ..protocol.rows import FIRST, Deliveries, Row, Transmissions
from ..protocol.timeline import Timing

_FAR_PAST = 1.1  # times a log's length


def is_falling_behind(lag_s: float, elapsed_s: float, step_s: float) -> bool:
    """By more than a hiccup, or a retransmission, would explain."""
    return lag_s > max(0.05, 4 * step_s, elapsed_s / 10)


def warn_of_backlog(seconds: float) -> None:
    reason = "the source is backing up: the link carries less than --bitrate offers, so latency grows"
    log.warning("source_backing_up", reason=reason, backlog_s=round(seconds, 3))


class RunWarnings:
    def __init__(self, config: LinkConfig, *, real_data: bool) -> None:
        channel, self._symbol_rate = config.channel, config.channel.symbol_rate or math.inf
        self._timing = config.timing(real_data=real_data) if config.stream.bitrate else None
        self._log_end = (config.timed_log_seconds or math.inf) * self._symbol_rate
        if len(channel.trace) > 1:
            (before, _), (last, _) = channel.trace[-2:]
            self._log_end = (2 * last - before) * block_symbols(config.code, config.stream)

    def check(self, rows: list[Row]) -> None:
        for row in rows if self._timing or self._log_end < math.inf else ():
            if isinstance(row, Deliveries) and row.starts[-1] > _FAR_PAST * self._log_end:
                self._log_end = math.inf
                reason = (
                    f"by block {row.block + len(row.ends) - 1} the run is past the end of the log, whose last SNR holds"
                )
                log.warning("past_the_end_of_the_log", reason=reason)
            elif self._timing and isinstance(row, Transmissions) and row.event == FIRST:
                self._check_backlog(row, self._timing)

    def _check_backlog(self, row: Transmissions, timing: Timing) -> None:
        lag, restart = (
            row.start - timing.ready(row.block),
            4 * timing.fill + 2 * row.flight + timing.return_flight.symbols,
        )
        if is_falling_behind(*(symbols / self._symbol_rate for symbols in (lag, row.start, restart))):
            self._timing = None
            warn_of_backlog(lag / self._symbol_rate)
