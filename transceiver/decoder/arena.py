"""Memory for vectors."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LINE = 64  # of the cache, in bytes
_HUGE_PAGE = 2 << 20


class Arena:
    """One stretch of memory, from which a window's arrays are cut.

    A window is about the size of a second-level cache. In scattered small pages it collides with itself there, more
    in some runs than in others. NumPy asks for huge pages for an array of 4 MiB or more.
    """

    def __init__(self, size: int) -> None:
        boundary = _HUGE_PAGE if size > _HUGE_PAGE // 8 else _LINE
        self._memory = np.zeros((size // boundary + 3) * boundary + 64 * _LINE, np.uint8)
        self._free = -self._memory.ctypes.data % boundary + _LINE

    def take(self, shape: tuple[int, ...], fill: float = 1, dtype: Any = np.float32) -> NDArray[Any]:
        """It starts on a cache line, so that no vector straddles two, and has room for a vector at either end."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        array: NDArray[Any] = self._memory[self._free : self._free + size].view(dtype).reshape(shape)
        self._free += (size // _LINE + 2) * _LINE
        array[...] = fill
        return array
