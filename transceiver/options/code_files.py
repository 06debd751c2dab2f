"""This module reads a code's permutors, or its delays, from a file."""

import contextlib
from typing import Any

import numpy as np

from ..base.errors import UsageError
from ..base.log import log
from ..code.choices import OwnDelays, OwnPermutors
from ..code.own_tables import own_delays, own_permutors
from ..files.paths import PathName
from ..files.reading import read_bytes
from .number_table import MAX_TABLE_BYTES, Labels, counts_up, numbers_in

_PERMUTOR_LABELS = Labels(r"p|pi|π|perm(?:utor|utation)?|interleaver", count=3)
_DELAY_LABELS = Labels(r"d|delays?", count=4)


def _without_an_index(values: Any) -> OwnPermutors | None:
    """Return the permutors that are left without a first row or column that only counts the others, or None."""
    with contextlib.suppress(ValueError, IndexError, TypeError):
        grid = np.asarray(values, float)
        for first_row, first_column in ((0, 1), (1, 0), (1, 1)):
            row_fits = not first_row or counts_up(grid[0, first_column:])
            column_fits = not first_column or counts_up(grid[first_row:, 0])
            if row_fits and column_fits:
                with contextlib.suppress(UsageError):
                    return own_permutors(grid[first_row:, first_column:])
    return None


def _naming_the_file(error: ValueError, name: PathName) -> str:
    return str(error) if str(error).startswith(str(name)) else f"{name}: {error}"


def read_permutors(name: PathName) -> OwnPermutors:
    data = read_bytes(name, MAX_TABLE_BYTES)
    skipped = index = ""
    try:
        table, skipped = numbers_in(data, name, _PERMUTOR_LABELS)
        try:
            permutors = own_permutors(table.values)
        except UsageError:
            rest = _without_an_index(table.values)
            if rest is None:
                raise
            permutors = rest
            index = ", leaving out an index"
        rows, order = _PERMUTOR_LABELS.in_order(permutors, table.labels)
        permutors = own_permutors(rows)
    except ValueError as error:
        raise UsageError(_naming_the_file(error, name) + skipped) from None
    log.info("permutors_read", reading=f"{name}: three of {permutors.block_size:,} entries, {order}{index}")
    return permutors


def read_delays(name: PathName) -> OwnDelays:
    data = read_bytes(name, MAX_TABLE_BYTES)
    try:
        table, _ = numbers_in(data, name, _DELAY_LABELS)
        rows, order = _DELAY_LABELS.in_order(own_delays(table.values), table.labels)
        delays = own_delays(rows)
    except ValueError as error:
        raise UsageError(_naming_the_file(error, name)) from None
    log.info("delays_read", reading=f"{name}: four rows of {delays.block_size:,} delays, {order}")
    return delays
