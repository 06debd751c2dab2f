"""This module compiles the codec's kernels."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from numba import config, typeof

from channel.compiled.jit import Function, cached_kernel, callback, inlined, routine, step

from .errors import require

__all__ = ["inlined", "kernel", "kernel_callback", "require_compiler", "routine", "step"]

_PACKAGE = Path(__file__).parent.parent


def require_compiler(*_: object) -> None:
    require(
        not config.DISABLE_JIT,
        "NUMBA_DISABLE_JIT is set, but the kernels are vector code and must be compiled: unset it",
    )


def kernel(function: Function) -> Function:
    if config.DISABLE_JIT:
        return cast(Function, require_compiler)
    return cached_kernel(function, _PACKAGE / "code", _PACKAGE / "decoder")


def kernel_callback(function: Callable[..., None], argument_types: tuple[Any, ...]) -> Any:
    return callback(function, argument_types, _PACKAGE / "code", _PACKAGE / "decoder")


def pinned(function: Function) -> Function:
    """Wrap a kernel so that only the first call's argument types are looked at.

    Later arguments must have the same types, and be contiguous.

    Working out those types takes longer than decoding a small block.
    """
    entry_point = None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            require_compiler()
            entry_point = function.compile(tuple(map(typeof, arguments)))  # type: ignore[attr-defined]
        return entry_point(*arguments)

    return cast(Function, call)
