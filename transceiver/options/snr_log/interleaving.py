"""This module notices a log whose rows take turns between several channels, such as two users or two antennas."""

from statistics import fmean

from ...base.log import log
from ...files.paths import PathName
from .table import LogTable

_MOST_CHANNELS = 16
_FEWEST_TURNS = 3
_MOST_ROWS_LOOKED_AT = 2000
_REGULARITY = 0.6  # the share of rows that must keep to the turns, since a logger misses some


def _takes_turns(cells: list[str], levels: list[float]) -> bool:
    """Return whether a column's few values come round in turn, each with an SNR that is steadier than their mixture."""
    period = len(set(cells))
    if not 2 <= period <= min(_MOST_CHANNELS, len(cells) / _FEWEST_TURNS):
        return False
    in_turn = [i for i in range(period, len(cells)) if cells[i] == cells[i - period] != cells[i - 1]]
    if len(in_turn) < _REGULARITY * (len(cells) - period):
        return False
    step_within_a_channel = fmean(abs(levels[i] - levels[i - period]) for i in in_turn)
    step_between_channels = fmean(abs(levels[i] - levels[i - 1]) for i in in_turn)
    return 2 * step_within_a_channel < step_between_channels


def warn_of_interleaved_channels(table: LogTable, snr: int, levels: list[float], name: PathName) -> None:
    first_rows = table._replace(rows=table.rows[:_MOST_ROWS_LOOKED_AT])
    for column, title in enumerate(table.header):
        if column != snr and _takes_turns(first_rows.cells(column), levels):
            reason = (
                f"{name}: the rows take turns by the column {title[:60]!r}, and are followed as one channel. "
                "If they are of several, keep the rows of just one"
            )
            log.warning("channels_interleaved", reason=reason, column=title[:60])
            return
