"""The braiding: for each bit of each connection, how many blocks later it is read.

Rows D0 and D1 delay u on its way to encoders 1 and 2. D2 delays v1 on its way to encoder 2, and D3 delays v2 on its
way to encoder 1. A bit's column is its place in its own block, before any permutor.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.errors import UsageError, require
from .config import BLOCKWISE, CIRCULANT, MAX_DELAY, QUASI_CYCLIC, Code, OwnDelays
from .permutors import permutors
from .spread_leads import spread_shares


def _shares(code: Code, count: int, source: np.random.PCG64) -> NDArray[np.int64]:
    """Each bit's share, 0 to count - 1. The sixteen bits that a quasi-cyclic permutor moves together have one."""
    together = CIRCULANT if code.permutors == QUASI_CYCLIC else 1
    return np.tile(np.argsort(source.random_raw(code.block_size // together), kind="stable") % count, together)


def _made_before_read(code: Code) -> NDArray[np.bool_]:
    """Shape (2, T): the bits of v1 and v2 that the other encoder could have in their own block."""
    return np.arange(code.block_size) < np.argsort(permutors(code)[1:], axis=1)


@lru_cache(maxsize=4)
def delays(code: Code) -> NDArray[np.int64]:
    """Shape (4, T)."""
    if code.delays is not None:
        return np.asarray(code.delays)
    source = np.random.PCG64(code.code_seed).jumped()  # apart from the permutors' numbers
    shares = _shares(code, 2 * code.information_memory + 1, source)
    parity = 1 + np.array([_shares(code, code.parity_memory, source) for _ in range(2)])
    if code.braiding != BLOCKWISE:
        parity -= _made_before_read(code)
    if code.information_memory and code.permutors == QUASI_CYCLIC:
        shares = spread_shares(shares, permutors(code), parity, code.information_memory)
    lead = shares - code.information_memory
    return np.array([np.maximum(-lead, 0), np.maximum(lead, 0), *parity])


def own_delays(values: Any) -> OwnDelays:
    """In rows or in columns."""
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


def require_causal(code: Code) -> None:
    given = np.asarray(code.delays)
    require(
        given.shape[1] == code.block_size,
        f"the delays have {given.shape[1]} entries a row, but the block size is {code.block_size}",
    )
    for row, bit in np.argwhere((given[2:] == 0) & ~_made_before_read(code))[:1]:
        raise UsageError(
            f"a delay of 0 at D{row + 2}[{bit}] is not causal: step {permutors(code)[row + 1].tolist().index(bit)} "
            f"would read that bit of v{row + 1}, which only step {bit} makes"
        )
