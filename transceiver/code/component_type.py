"""This module makes a component code into a type, so that numba compiles and caches each kernel once for each code."""

from functools import cache
from typing import Any

from numba.extending import overload

from channel.compiled.constants import Constant, new_constant, value_of

from .component import Component, parse_component

_PREFIX = "Component_"


@cache
def as_constant(component: Component) -> Constant:
    type_name = _PREFIX + str(component).replace("/", "_")
    return new_constant(component, type_name, __name__, states=component.states)


def __getattr__(name: str) -> Any:
    """Return a component's type by its name, which is how numba's cache finds it again."""
    if not name.startswith(_PREFIX):
        raise AttributeError(name)
    return type(as_constant(parse_component(name.removeprefix(_PREFIX).replace("_", "/"))))


def polynomials(component: Constant) -> tuple[int, int, int]:
    """Return the polynomials U, B and P. In a kernel they are literals."""
    u, b, p = component.value
    return u, b, p


@overload(polynomials, strict=False)
def _polynomials(component: Any) -> Any:
    u, b, p = value_of(component)
    return lambda component: (u, b, p)
