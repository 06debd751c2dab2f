"""This module checks a user's own permutors and delays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.errors import UsageError, require
from .choices import MAX_DELAY, OwnDelays, OwnPermutors
from .permutors import PermutorChoice, made_before_read, permutors


def own_permutors(values: Any) -> OwnPermutors:
    """Check a user's three permutors. They may be in rows or in columns, counted from 0 or from 1."""
    try:
        array = np.asarray(values)
    except UsageError:
        raise
    except ValueError:
        raise UsageError("the permutors are not all of one length") from None
    require(array.dtype.kind in "iuf", "the permutors must be random, qc or an array of whole numbers")
    require(
        array.ndim == 2 and 3 in array.shape and array.size > 0,
        f"three permutors, in rows or columns, have shape (3, T) or (T, 3), not {array.shape}",
    )
    rows = (array if len(array) == 3 else array.T).astype(np.float64)
    base = 1 if rows.min() > 0 else 0
    for number, row in enumerate(rows):
        _require_permutation(f"P{number}", row, base)
    return OwnPermutors((rows - base).astype("<u4").tobytes())


def _require_permutation(name: str, row: NDArray[np.float64], base: int) -> None:
    last = len(row) + base - 1
    wrong = row[(row != np.round(row)) | (row < base) | (row > last)]
    if len(wrong):
        raise UsageError(f"{name} holds {wrong[0]:g}, and a permutation holds the whole numbers {base} to {last}")
    times = np.bincount(row.astype(np.int64) - base, minlength=len(row))
    if times.max() > 1:
        raise UsageError(
            f"{name} is no permutation: it repeats {times.argmax() + base} and lacks {times.argmin() + base}"
        )


def own_delays(values: Any) -> OwnDelays:
    """Check a user's four connections' delays. They may be in rows or in columns."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise UsageError("the delays are not four rows of one length") from None
    require(array.dtype.kind in "biuf", "the delays must be an array of whole numbers")
    require(
        array.ndim == 2 and 4 in array.shape and array.size > 0,
        f"the delays of four connections have shape (4, T), not {array.shape}",
    )
    rows = (array if len(array) == 4 else array.T).astype(np.float64)
    require(not (rows < 0).any(), "a negative delay is not causal: it would read a bit before its block exists")
    require(bool((rows == np.round(rows)).all()), "a delay is a whole number of blocks")
    require(rows.max() <= MAX_DELAY, f"a delay of {rows.max():g} blocks is over the largest memory, {MAX_DELAY}")
    return OwnDelays(rows.astype(np.uint8).tobytes())


def require_causal(own: OwnDelays, code: PermutorChoice) -> None:
    """Refuse delays with which an encoder would read a parity bit before it has been made."""
    given = np.asarray(own)
    require(
        given.shape[1] == code.block_size,
        f"the delays have {given.shape[1]} entries a row, but the block size is {code.block_size}",
    )
    too_early = np.argwhere((given[2:] == 0) & ~made_before_read(code))
    if len(too_early):
        row, bit = too_early[0]
        reading_step = permutors(code)[row + 1].tolist().index(bit)
        raise UsageError(
            f"a delay of 0 at D{row + 2}[{bit}] is not causal: step {reading_step} "
            f"would read that bit of v{row + 1}, which only step {bit} makes"
        )
