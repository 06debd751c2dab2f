"""This module implements the outer code: zlib's CRC-32 over a block's body, its number and its role.

The last two are not sent.
"""

import zlib
from typing import Any

import numpy as np

from ..base.arrays import Bits
from ..base.kernels import kernel, routine, step

_ROLES = 3  # counted from 1
_ONES = 0xFFFFFFFF
_TABLE = np.array([zlib.crc32(bytes([byte]), _ONES) ^ _ONES for byte in range(256)], np.int64)


@step
def _add(register: Any, byte: Any) -> Any:
    return _TABLE[(register ^ byte) & 0xFF] ^ (register >> 8)


@routine
def _before_role(packed: Bits, body: int, block: int) -> Any:
    register = np.int64(_ONES)
    for i in range(body):
        register = _add(register, np.int64(packed[i]))
    for shift in range(56, -1, -8):  # the block's number, as eight bytes, the highest first
        register = _add(register, block >> shift)
    return register


@kernel
def write_crcs(blocks: Bits, body: int, first: int, role: int) -> None:
    """Write each row's CRC into the four bytes after its first `body` bytes."""
    for row in range(len(blocks)):
        crc = _add(_before_role(blocks[row], body, first + row), role) ^ _ONES
        for i in range(4):
            blocks[row, body + i] = crc >> (24 - 8 * i) & 0xFF


@kernel
def check_crc(packed: Bits, body: int, block: int) -> int:
    """Return the role for which a block's CRC is right, or 0 if there is none.

    The CRC is in the four bytes after the first `body`.
    """
    register = _before_role(packed, body, block)
    stated = 0
    for i in range(body, body + 4):
        stated = stated << 8 | packed[i]
    for role in range(1, _ROLES + 1):
        if _add(register, role) ^ _ONES == stated:
            return role
    return 0
