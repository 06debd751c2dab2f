"""Reading permutors from a file."""

import contextlib
from typing import Any

import numpy as np

from ..base.errors import UsageError
from ..base.log import log
from ..code.config import OwnPermutors
from ..code.own_permutors import own_permutors
from ..files.paths import PathName
from ..files.reading import read_bytes
from .number_table import MAX_TABLE_BYTES, Labels, counts_up, numbers_in

_LABELS = Labels(r"p|pi|π|perm(?:utor|utation)?|interleaver", count=3)


def _without_an_index(values: Any) -> tuple[OwnPermutors, str]:
    """A first row or column that only counts the others is left out, if the rest is then three permutors."""
    try:
        return own_permutors(values), ""
    except UsageError:
        with contextlib.suppress(ValueError, IndexError, TypeError):
            grid = np.asarray(values, float)
            for row, column in ((0, 1), (1, 0), (1, 1)):
                if (not row or counts_up(grid[0, column:])) and (not column or counts_up(grid[row:, 0])):
                    with contextlib.suppress(UsageError):
                        return own_permutors(grid[row:, column:]), ", leaving out an index"
        raise


def read_permutors(name: PathName) -> OwnPermutors:
    data, skipped = read_bytes(name, MAX_TABLE_BYTES), ""
    try:
        (values, labels), skipped = numbers_in(data, name, _LABELS)
        permutors, index = _without_an_index(values)
        rows, order = _LABELS.in_order(permutors, labels)
        permutors = own_permutors(rows)
    except ValueError as error:
        raise UsageError(
            f"{error}{skipped}" if str(error).startswith(str(name)) else f"{name}: {error}{skipped}"
        ) from None
    log.info("permutors_read", reading=f"{name}: three of {len(permutors.data) // 12:,} entries, {order}{index}")
    return permutors
