"""This module reads back what --packet-log wrote."""

from array import array
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import require
from ...files.paths import PathName
from ...files.records import figure_in, has_columns, records_of
from ...measure.packet_log import PACKET_LOG_FORMAT
from ...protocol.packet_fates import DIRECTIONS, FATES

_COLUMNS = {"direction", "fate", "packets"}


class Rows(NamedTuple):
    """These are the packet log's rows of one direction and one fate."""

    offered_s: NDArray[np.float64]
    ended_s: NDArray[np.float64]
    packets: NDArray[np.float64]


PacketRows = dict[tuple[str, str], Rows]  # by direction and fate


def is_packet_log(text: str, name: PathName) -> bool:
    return has_columns(text, name, _COLUMNS)


def read_packet_log(text: str, name: PathName) -> PacketRows:
    figures: defaultdict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))
    for line, record in records_of(text, name, _COLUMNS):
        where = f"{name}, line {line}"
        is_our_format = figure_in(record, "format", where) == PACKET_LOG_FORMAT
        require(is_our_format, f"{where} is not in packet log format {PACKET_LOG_FORMAT}")
        direction = str(record.get("direction")).lower()
        fate = str(record.get("fate")).lower()
        require(direction in DIRECTIONS, f"{where}: there is no direction {direction!r}")
        require(fate in FATES, f"{where}: there is no fate {fate!r}")
        offered_s, ended_s, packets = (figure_in(record, key, where) for key in Rows._fields)
        require(offered_s <= ended_s and packets >= 1, f"{where} lacks its times or its count of packets")
        figures[direction, fate].extend((offered_s, ended_s, packets))
    require(bool(figures), f"{name} has no packets")
    return {kind: Rows(*np.array(values).reshape(-1, len(Rows._fields)).T) for kind, values in figures.items()}
