"""This module provides names for the kinds of array that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]  # one bit a byte
Floats = NDArray[np.float32]
Indices = NDArray[np.uint32 | np.uint16]  # unsigned, so that compiled code need not test for negative ones
Messages = NDArray[Any]  # float32 odds, or int16 logarithms of them
Records = NDArray[np.void]  # with named fields
Tables = NDArray[np.uint32 | np.uint16 | np.int32]  # permutors, as the decoder's `permuted` takes them
