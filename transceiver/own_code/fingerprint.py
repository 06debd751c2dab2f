"""A user's own code is identified by a digest of all that it can reach.

It follows names from function to function, through classes, closures, containers, instances and the user's own modules.
A library counts by its name alone, and only if it is known to compute and nothing more. Whatever else it can reach,
such as a file or the environment, could change unseen, and so could whatever the walk does not fully understand.
The fingerprint then has a `doubt`.
"""

import abc
import contextlib
import copyreg
import dis
import enum
import functools
import hashlib
import inspect
import logging
import numbers
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from itertools import takewhile
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_OUR_PACKAGES = frozenset({"transceiver", "channel"})
_PURE_PACKAGES = _OUR_PACKAGES | frozenset(
    "abc bisect builtins cmath collections contextlib copy copyreg dataclasses decimal enum fractions functools heapq "  # noqa: SIM905
    "itertools logging math numba numbers numpy operator random re reprlib scipy statistics string structlog types "
    "typing warnings".split()
)
# Of those packages, the names that reach outside.
_IMPURE_NAMES = frozenset(
    "open eval exec globals input __import__ load loadtxt loadmat genfromtxt fromfile memmap".split()  # noqa: SIM905
)
# What Python keeps in a class or a module for itself.
_BOOKKEEPING = frozenset({"_abc_impl", "_is_protocol", "__annotate__", "__annotate_func__"})
# These exact types are known to do just what the function inside them does.
_TRANSPARENT_WRAPPERS = frozenset(
    {"builtins.staticmethod", "builtins.classmethod", "functools._lru_cache_wrapper", "numba.CPUDispatcher"}
)
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


class Fingerprint(NamedTuple):
    digest: str
    doubt: str | None  # why it may miss a change
    own_modules: tuple[ModuleType, ...]  # that it reaches


def fingerprint(code: object) -> Fingerprint:
    """Return the fingerprint of a class, a function or an instance."""
    origin = code.func if isinstance(code, functools.partial) else code
    walk = _Walk(_package_of(getattr(origin, "__module__", None)))
    try:
        walk.add(code)
    except RecursionError:
        walk.doubt("holds values that are nested too deeply to be followed")
    return Fingerprint(walk.hash.hexdigest()[:12], walk.first_doubt, tuple(walk.own_modules.values()))


def _package_of(module_name: str | None) -> str:
    return (module_name or "").partition(".")[0]


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.realpath(folder), "") for folder in folders)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object with its generator expressions, lambdas and inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _dotted_names(code: CodeType) -> Iterator[list[str]]:
    """Yield each global that the code loads, with the attributes that it then asks for."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for place, instruction in enumerate(instructions):
        if instruction.opname in _GLOBAL_LOADS:
            attributes = takewhile(lambda each: each.opname in _ATTRIBUTE_LOADS, instructions[place + 1 :])
            yield [instruction.argval, *(each.argval for each in attributes)]


def _is_behaviour(name: str, value: object) -> bool:
    """Return whether a member of a class or a module can affect what it does."""
    is_special = name.startswith("__") and name.endswith("__")
    return name not in _BOOKKEEPING and (not is_special or isinstance(value, FunctionType | classmethod | staticmethod))


class _Walk:
    """A walk visits all that a value can reach. It owns the hash, and what has been added to it."""

    def __init__(self, own_package: str) -> None:
        self.hash = hashlib.sha256()
        self.first_doubt: str | None = None
        self.own_modules: dict[str, ModuleType] = {}
        self._own_package = own_package  # which is the user's own, wherever it is installed
        self._seen: dict[int, tuple[int, object]] = {}  # each is kept alive, so that its id stays its own

    def doubt(self, reason: str) -> None:
        self.first_doubt = self.first_doubt or reason

    def add(self, value: Any) -> None:
        if value is None or type(value) in (bool, int, float, complex, str, bytes, range):
            self._note(repr(value))
        elif type(value) in (tuple, frozenset):  # whether equal ones are one object is Python's choice
            self._add_container(value)
        elif id(value) in self._seen:
            self._note(f"as {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = (len(self._seen), value)
            self._add_object(value)

    def _note(self, text: str) -> None:
        self.hash.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))

    def _is_own(self, module_name: str | None) -> bool:
        package = _package_of(module_name)
        module = sys.modules.get(module_name or "")
        file = getattr(module, "__file__", None)
        if package in _OUR_PACKAGES:
            return False
        if package != self._own_package and package != "__main__":
            is_installed = file is not None and os.path.realpath(file).startswith(_library_folders())
            if is_installed or (file is None and package in sys.stdlib_module_names):
                return False
        if module is not None:
            self.own_modules[module.__name__] = module
        return True

    def _add_object(self, value: Any) -> None:
        if type(value) in (list, set, dict):
            self._add_container(value)
        elif isinstance(value, ModuleType):
            self._add_module(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, MethodType):
            self.add((value.__func__, value.__self__))
        elif type(value) is property:
            self.add((value.fget, value.fset))
        elif type(value) is functools.cached_property:
            self.add(value.func)
        elif isinstance(value, BuiltinFunctionType):
            self._add_library(value.__module__ or "builtins", value.__name__)
            if not isinstance(value.__self__, ModuleType):
                self.add(value.__self__)
        elif f"{_package_of(type(value).__module__)}.{type(value).__name__}" in _TRANSPARENT_WRAPPERS:
            self.add(value.__wrapped__)
        elif (type(value) is np.ndarray or isinstance(value, np.generic)) and value.dtype != object:
            self._note(f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}")
        elif isinstance(value, np.ndarray) and type(value) is not np.ndarray:
            self.doubt(f"holds a {type(value).__name__}, whose state cannot be read")
        elif isinstance(value, logging.Logger):
            self._note(value.name)
        elif inspect.ismemberdescriptor(value):
            self._note(value.__name__)
        else:
            self._add_instance(value)

    def _add_container(self, container: Any) -> None:
        self._note(f"{type(container).__name__} {len(container)}")
        items = list(container.items() if isinstance(container, dict) else container)
        if isinstance(container, set | frozenset):  # their order differs from process to process
            items.sort(key=self._digest_alone)
        for item in items:
            self.add(item)

    def _digest_alone(self, value: object) -> bytes:
        walk = _Walk(self._own_package)
        walk.add(value)
        return walk.hash.digest()

    def _add_library(self, module_name: str, name: str = "") -> None:
        self._note(f"{module_name}.{name}")
        if name in _IMPURE_NAMES or _package_of(module_name).lstrip("_") not in _PURE_PACKAGES:
            self.doubt(f"uses {name or module_name}, which may read what is outside its own code")

    def _add_module(self, module: ModuleType) -> None:
        if not self._is_own(module.__name__):
            self._add_library(module.__name__)
        elif not getattr(module, "__file__", None) or str(module.__file__).endswith(".py"):
            self._add_members(module)
        else:
            self.doubt(f"uses the compiled module {module.__name__}")

    def _add_members(self, owner: type | ModuleType) -> None:
        self.add(tuple((name, value) for name, value in sorted(vars(owner).items()) if _is_behaviour(name, value)))

    def _add_class(self, kind: type) -> None:
        if not self._is_own(kind.__module__):
            self._add_library(kind.__module__, kind.__name__)
            return
        self._note(kind.__name__)
        self.add(kind.__bases__)
        if type(kind) not in (type, abc.ABCMeta, enum.EnumMeta):
            self.add(type(kind))
        self._add_members(kind)

    def _add_instance(self, value: Any) -> None:
        """Add an instance, by what a copy of it would be made from."""
        kind = type(value)
        if isinstance(value, numbers.Number | enum.Enum):
            self.add((kind, repr(value)))
            return
        try:
            reduce = copyreg.dispatch_table.get(kind)
            recipe: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:  # it runs the object's own code
            if _package_of(kind.__module__).lstrip("_") == "collections":  # a field of a named tuple
                self._note(repr(value))
            else:
                self.doubt(f"holds a {kind.__name__}, whose state cannot be read")
            return
        self.add(kind)
        if isinstance(recipe, str):  # it has no state to tell, so its name must say all
            self._note(recipe)
            try:
                pickle.dumps(value)  # which looks that name up
            except Exception:  # it runs the object's own code
                self.doubt(f"holds the {kind.__name__} {recipe}, whose contents cannot be read")
        else:
            self.add(tuple(tuple(part) if isinstance(part, Iterator) else part for part in recipe[1:]))

    def _add_function(self, function: FunctionType) -> None:
        module_name = function.__globals__.get("__name__", function.__module__)
        if not self._is_own(module_name):
            self._add_library(module_name, function.__name__)
            if not self._is_a_librarys_own(function):  # a library has made it, of whatever the user gave it
                self._add_bound_values(function)
            return
        with contextlib.suppress(OSError, TypeError, SyntaxError):  # what was typed at a prompt has no source
            self._note(inspect.getsource(function))
        self._add_bound_values(function)
        for code in _codes_in(function.__code__):
            # The source on disk may have been edited since it was imported, so the code that runs counts too.
            self.add((code.co_code, code.co_names, tuple(c for c in code.co_consts if not isinstance(c, CodeType))))
            for name, *attributes in _dotted_names(code):
                self._add_global(function, name, attributes)
            self._add_imports(function, code)

    def _is_a_librarys_own(self, function: FunctionType) -> bool:
        """Return whether a library's module holds this very function, under its name."""
        holder: Any = sys.modules.get(function.__module__)
        for name in function.__qualname__.split("."):
            holder = getattr(holder, name, None)
        return getattr(holder, "__func__", holder) is function and not self._is_own(function.__module__)

    def _add_bound_values(self, function: FunctionType) -> None:
        self.add((function.__defaults__, function.__kwdefaults__, vars(function)))
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # it is empty
                self.add(cell.cell_contents)

    def _add_global(self, function: FunctionType, name: str, attributes: list[str]) -> None:
        """Add a global. Of a module, add only the attribute that is asked for."""
        if name not in function.__globals__:
            self._add_library("builtins", name)
            return
        value = function.__globals__[name]
        for attribute in attributes:
            if not isinstance(value, ModuleType) or not hasattr(value, attribute):
                break
            if not self._is_own(value.__name__):
                self._add_library(value.__name__, attribute if attribute in _IMPURE_NAMES else "")
            value = getattr(value, attribute)
        self.add(value)

    def _add_imports(self, function: FunctionType, code: CodeType) -> None:
        """Doubt an import inside a function.

        A worker would import the user's own module afresh, and so not as it stands in this process.
        """
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME":
                name = instruction.argval
                if _package_of(name) in _PURE_PACKAGES and not _IMPURE_NAMES & set(code.co_names):
                    self._note(name)
                else:
                    self.doubt(
                        f"imports {name or 'a module'} inside {function.__name__}, and not at the top of its file"
                    )
