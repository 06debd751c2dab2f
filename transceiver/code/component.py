"""This module defines the component code: one parity check, u·U(D) + b·B(D) + p·P(D) = 0.

u is the information, b the parity fed back from the other encoder, and p the new parity. A polynomial is a
number whose lowest bit is the coefficient of D⁰. The paper's code (its eq. 1) is 1/5/7 in octal.
"""

import re
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

from ..base.errors import require
from ..base.scalars import plain, quoted, whole

MAX_MEMORY = 4


class Component(NamedTuple):
    u: int
    b: int
    p: int

    @property
    def memory(self) -> int:
        return max(self).bit_length() - 1

    @property
    def states(self) -> int:
        return 1 << self.memory

    def __str__(self) -> str:
        return "/".join(f"{polynomial:o}" for polynomial in self)


PAPER_COMPONENT = Component(0o1, 0o5, 0o7)


def _common_factor(x: int, y: int) -> int:
    """Return the greatest common divisor of two polynomials over GF(2), by Euclid's algorithm."""
    while y:
        while x.bit_length() >= y.bit_length():
            x ^= y << (x.bit_length() - y.bit_length())
        x, y = y, x
    return x


def parse_component(value: Any) -> Component:
    """Parse a component code from "1/5/7" in octal, or from three numbers."""
    value = plain(value)
    form = "U/B/P, three polynomials in octal such as 1/5/7"
    if isinstance(value, str):
        require(bool(re.fullmatch(r"[0-7]{1,9}(/[0-7]{1,9}){2}", value.strip())), f"{quoted(value)} is not {form}")
        polynomials = [int(part, 8) for part in value.split("/")]
    else:
        polynomials = list(map(whole, value)) if isinstance(value, Iterable) else []
    require(
        len(polynomials) == 3 and 0 <= min(polynomials) <= max(polynomials) < 8**9, f"{quoted(value)} is not {form}"
    )
    code = Component(*polynomials)
    require(code.u > 0, f"in {code}, U is zero, so no parity would depend on the information")
    require(code.b > 0, f"in {code}, B is zero, so no block would be braided with the next")
    require(code.p % 2 == 1, f"in {code}, P lacks its lowest bit, D⁰, so the new parity cannot be computed")
    require(
        1 <= code.memory <= MAX_MEMORY, f"{code} has {code.states} states, and a code may have 2 to {1 << MAX_MEMORY}"
    )
    factor = reduce(_common_factor, code)
    require(
        factor == 1,
        f"the polynomials of {code} have the common factor {factor:o}: divided by it, they give the same code",
    )
    return code
