"""A user's own three permutors."""

from typing import Any

import numpy as np

from ..base.errors import UsageError, require
from .config import OwnPermutors


def own_permutors(values: Any) -> OwnPermutors:
    """In rows or in columns, counted from 0 or from 1."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise UsageError(
            str(error) if isinstance(error, UsageError) else "the permutors are not all of one length"
        ) from None
    require(array.dtype.kind in "iuf", "the permutors must be random, qc or an array of whole numbers")
    require(
        array.ndim == 2 and 3 in array.shape and array.size > 0,
        f"three permutors, in rows or columns, have shape (3, T) or (T, 3), not {array.shape}",
    )
    rows = (array if len(array) == 3 else array.T).astype(np.float64)
    size, base = rows.shape[1], int(rows.min() > 0)
    for number, row in enumerate(rows):
        wrong = row[(row != np.round(row)) | (row < base) | (row >= size + base)]
        if len(wrong):
            raise UsageError(
                f"P{number} holds {wrong[0]:g}, and a permutation holds the whole numbers {base} to {size + base - 1}"
            )
        times = np.bincount(row.astype(np.int64) - base, minlength=size)
        if times.max() > 1:
            twice, never = times.argmax() + base, times.argmin() + base
            raise UsageError(f"P{number} is no permutation: it repeats {twice} and lacks {never}")
    return OwnPermutors((rows - base).astype("<u4").tobytes())
