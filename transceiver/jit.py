"""How kernels are compiled: without the GIL, and cached wherever a folder is writable."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would only cost time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _source_digest() -> str:
    package = Path(__file__).parent
    files = [Path(__file__), *sorted(package.glob("code/*.py")), *sorted(package.glob("decoder/*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    # numba misses edits to a callee in another file, but it names cache files after the function.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, njit(**_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def step(function: Function) -> Function:
    """Compile a small function into each of its callers, so that vectors stay in registers."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
