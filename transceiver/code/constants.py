"""A component code as a type, so that numba compiles and caches each kernel once for each code."""

from collections import namedtuple
from functools import cache
from typing import Any, cast

from numba.extending import overload

from .component import Component, parse_component

Constant = Any  # in a kernel, stands for the Component that is known when the kernel is compiled
_PREFIX = "Component_"


@cache
def as_constant(component: Component) -> Constant:
    kind = cast(Any, namedtuple)(_PREFIX + str(component).replace("/", "_"), "states", module=__name__)
    kind.constant = component
    return kind(component.states)


def __getattr__(name: str) -> Any:
    """numba's cache finds those types again by name."""
    if not name.startswith(_PREFIX):
        raise AttributeError(name)
    return type(as_constant(parse_component(name.removeprefix(_PREFIX).replace("_", "/"))))


def polynomials(component: Constant) -> tuple[int, int, int]:
    """U, B and P. In a kernel they are literals."""
    u, b, p = component.constant
    return u, b, p


@overload(polynomials, strict=False)
def _polynomials(component: Any) -> Any:
    u, b, p = component.instance_class.constant
    return lambda component: (u, b, p)
