"""The codec's kernels."""

from pathlib import Path
from typing import cast

from numba import config

from channel.compiled.jit import Function, cached_kernel, inlined, routine, step

from .errors import require

__all__ = ["inlined", "kernel", "require_compiler", "routine", "step"]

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
