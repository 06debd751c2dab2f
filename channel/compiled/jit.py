"""This module compiles kernels without the GIL, and caches them wherever a folder is writable."""

import contextlib
import hashlib
import types
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import config, njit
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would only cost time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CACHE_METHODS = ("load_overload", "save_overload", "flush")  # private to numba, like `_cache`


@cache
def _source_digest(folders: tuple[Path, ...]) -> str:
    """Return a digest of the source in these folders and in this one, with all their subfolders."""
    files = [file for folder in (Path(__file__).parent, *folders) for file in sorted(folder.rglob("*.py"))]
    modules = (file for file in files if file.stem.isidentifier() and file.is_file())  # an editor's lock file is none
    return hashlib.sha256(b"".join(file.read_bytes() for file in modules)).hexdigest()[:12]


@cache
def _warn_of_unknown_cache() -> None:
    message = f"numba {numba.__version__} caches in a way that transceiver does not know, so every run will compile"
    warnings.warn(message, RuntimeWarning, stacklevel=1)


class _KeyedFiles:
    """This stores each kernel with its own key, and loads it only for that key.

    numba writes its index before the kernel, and reuses file names. So after a reset and a failed save, the index can
    point at a kernel that was compiled for another code.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def save(self, key: object, kernel: object) -> None:
        self._files.save(key, (key, kernel))

    def load(self, key: object) -> object:
        stored_key, kernel = self._files.load(key) or (None, None)
        return kernel if stored_key == key else None

    def flush(self) -> None:
        self._files.flush()


class _ForgivingCache(FunctionCache):
    """A cache that is damaged or cannot be written costs a compilation, and nothing more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _KeyedFiles(self._cache_file)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (TypeError, AttributeError):
            _warn_of_unknown_cache()
        except Exception:  # the disk is full, or the index is damaged
            pass


def cached_kernel(function: Function, *callees: Path) -> Function:
    """Compile a function that Python calls. `callees` are the folders of what it calls, beside this one."""
    if config.DISABLE_JIT:
        return function
    # numba misses edits to a callee in another file, but it names cache files after the function.
    function.__qualname__ += f"_{_source_digest(callees)}"
    dispatcher = njit(**_OPTIONS)(function)
    if not (hasattr(dispatcher, "_cache") and all(hasattr(FunctionCache, name) for name in _CACHE_METHODS)):
        _warn_of_unknown_cache()
        return cast(Function, dispatcher)
    _give_cache(dispatcher, function)
    return cast(Function, dispatcher)


def _give_cache(compiled: Any, function: Callable[..., Any]) -> None:
    try:
        compiled._cache = _ForgivingCache(function)
    except AttributeError:
        _warn_of_unknown_cache()
    except (RuntimeError, OSError):  # no cache folder is writable
        pass


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def step(function: Function) -> Function:
    """Compile a small function into each of its callers, so that vectors stay in registers."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function as part of its one caller. As a `routine`, it would optimize all that it calls once more.

    numba's own inlining is slow, so this pays only for a function that calls large ones.
    """
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


def callback(function: Callable[..., None], argument_types: tuple[Any, ...], *callees: Path) -> Any:
    """Compile a function that kernels call by its `address`. Keep the result for as long as they may.

    A kernel that calls it then costs no more to compile, and the function itself need not be compiled until it is used.
    """
    named = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    named.__qualname__ += f"_{_source_digest(callees)}"
    compiled: Any = CFunc(named, (argument_types, numba.void), {}, {"error_model": "numpy", "_nrt": False})
    _give_cache(compiled, named)
    compiled.compile()
    return compiled
