"""What a user should hear about a run, once, as its rows show it."""

import math

from ..base.log import log
from ..options.channel_options import block_symbols
from ..options.run_plan import RunPlan
from ..protocol.rows import FIRST, Deliveries, Row, Transmissions
from .punctuality import is_falling_behind

_FAR_PAST = 1.1  # times a log's length


def warn_of_backlog(seconds: float) -> None:
    reason = "the source is backing up: the link carries less than --bitrate offers, so latency grows"
    log.warning("source_backing_up", reason=reason, backlog_s=round(seconds, 3))


class RunWarnings:
    """Owns which of its warnings have yet to be given."""

    def __init__(self, plan: RunPlan) -> None:
        config = plan.config
        self._symbol_rate = config.channel.symbol_rate or math.inf
        self._timing = plan.timing
        self._watches_backlog = bool(config.stream.bitrate)
        self._log_end = (config.timed_log_seconds or math.inf) * self._symbol_rate  # on the timeline
        if len(config.channel.snr_log) > 1:  # its last row lasts as long as the one before
            (before, _), (last, _) = config.channel.snr_log[-2:]
            self._log_end = (2 * last - before) * block_symbols(config.code, config.stream)

    def check(self, rows: list[Row]) -> None:
        if not self._watches_backlog and self._log_end == math.inf:
            return
        for row in rows:
            if isinstance(row, Deliveries):
                self._check_end_of_log(row)
            elif self._watches_backlog and isinstance(row, Transmissions) and row.event == FIRST:
                self._check_backlog(row)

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
