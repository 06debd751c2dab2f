"""This module names a user's own code in results, copies it, sends it to workers, and explains its errors."""

import contextlib
import copy
import functools
import inspect
import linecache
import numbers
import pickle
import re
import secrets
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple, Self, cast

from ..base.errors import UsageError

_LONGEST_NAME = 120
_PICKLING = threading.Lock()  # cloudpickle has one list of modules for the whole process
_SET_BY_THE_LINK = ("failures", "window")  # a policy's parameters that name it only if the user has given them


class RemembersArguments:
    """An instance of this class keeps the arguments that it was made with, so that results can name it by them."""

    given_arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        instance = super().__new__(cls)
        vars(instance)["given_arguments"] = (arguments, keywords)
        return instance


def _spelled(value: Any) -> str:
    """Spell a parameter briefly. The digest tells apart the values that this does not."""
    if isinstance(value, numbers.Number | str | None):
        return str(value)[:20]
    return getattr(value, "__name__", type(value).__name__)


def _parameters_of(instance: Any) -> dict[str, Any]:
    """Return what an instance was made with. Of one that does not remember, that is what it has kept by those names."""
    if isinstance(instance, functools.partial):
        return dict(instance.keywords)
    if type(instance).__init__ is object.__init__:
        return {}
    signature = inspect.signature(type(instance).__init__)
    if not isinstance(instance, RemembersArguments):
        return {name: getattr(instance, name) for name in list(signature.parameters)[1:] if hasattr(instance, name)}
    arguments, keywords = instance.given_arguments
    bound = signature.bind_partial(instance, *arguments, **keywords)
    bound.apply_defaults()
    parameters: dict[str, Any] = {}
    for name, value in list(bound.arguments.items())[1:]:
        kind = signature.parameters[name].kind
        if kind == inspect.Parameter.VAR_KEYWORD:
            parameters |= value
        elif kind != inspect.Parameter.VAR_POSITIONAL and not (name in _SET_BY_THE_LINK and value is None):
            parameters[name] = getattr(instance, name, value)  # it may have been changed since
    return parameters


def _readable_name(code: Any) -> str:
    """Name a class, a function, or an instance with its parameters. It has no space, as it is part of a point's key."""
    if isinstance(code, type) or inspect.isroutine(code):
        return re.sub(r"\W", "_", code.__name__.strip("<>"))[:60]
    listed = ",".join(f"{name}={_spelled(value)}" for name, value in _parameters_of(code).items())
    maker = code.func if isinstance(code, functools.partial) else type(code)
    return f"{_readable_name(maker)}({re.sub(r'[^A-Za-z0-9_.,=+/-]', '_', listed)[:_LONGEST_NAME]})"


def without_digest(name: str) -> str:
    return name.partition("@")[0]


def is_own_name(name: str) -> bool:
    """Return whether a name in results is that of a user's own code."""
    return "@" in name


@dataclass(frozen=True)
class OwnCode:
    """This holds a user's class or function, or a copy of their instance, and the name that it has in results."""

    role: str  # "policy", "schedule" or "channel"
    name: str
    template: Any = field(compare=False)
    doubt: str | None = field(default=None, compare=False)  # why its identity cannot be established
    modules: tuple[ModuleType, ...] = field(default=(), compare=False)  # the user's own, that it reaches

    @classmethod
    def of(cls, role: str, code: Any) -> "OwnCode":
        from .fingerprint import fingerprint  # here, so that --help need not wait for numpy

        readable = _readable_name(code)
        if inspect.isabstract(code):
            raise UsageError(f"the {role} {readable} must define {' and '.join(sorted(code.__abstractmethods__))}")
        try:
            template = copy.deepcopy(code)
        except (TypeError, copy.Error) as error:
            raise UsageError(f"the {role} {readable} is copied for each fresh start, but cannot be: {error}") from None
        if isinstance(template, RemembersArguments):  # so that Mine(10) and Mine(limit=10) are one point
            vars(template).pop("given_arguments", None)
        digest, doubt, modules = fingerprint(template)
        if doubt is not None:  # so that no stored counts are ever taken for its own
            digest = secrets.token_hex(6)
        return cls(role, f"{readable}@{digest}", template, doubt, modules)

    @property
    def title(self) -> str:
        """Return how a message names it, such as "the schedule Mine(limit=10)"."""
        return f"the {self.role} {without_digest(self.name)}"

    def fresh(self, **settings: Any) -> Any:
        """Return a new instance of the class, or a copy of the instance or the function.

        It has the `settings` as attributes, unless it has set them itself. A class gets those that it asks for.
        """
        if not isinstance(self.template, type):
            instance = copy.deepcopy(self.template)
            if settings:
                vars(instance).update(settings | vars(instance))
            return instance
        # The user's own `__init__` need not take these, nor call ours.
        instance = cast(Any, object).__new__(self.template)
        if settings:
            vars(instance).update(settings)
        initialize = self.template.__init__  # type: ignore[misc]
        if initialize is object.__init__:
            return instance
        signature = inspect.signature(initialize)
        takes_any = any(each.kind == each.VAR_KEYWORD for each in signature.parameters.values())
        taken = {name: value for name, value in settings.items() if takes_any or name in signature.parameters}
        try:
            signature.bind(instance, **taken)
        except TypeError as error:
            raise UsageError(
                f"{self.title} is {error}: give an instance, such as {self.template.__name__}(...)"
            ) from None
        self.call(functools.partial(initialize, instance, **taken))
        return instance

    def isolated(self) -> "OwnCode":
        """Return a copy as a worker would get it, which shares not even a closure or a global with this one."""
        return _unpickled(self.role, self.name, self._pickled)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call into the user's code, and mark any error as its own, for `explain`."""
        try:
            return function(*arguments)
        except Exception as error:
            vars(error).setdefault("_raised_by", f"the {self.role} {self.name}")
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.role, self.name, self._pickled)

    def __deepcopy__(self, memo: object) -> "OwnCode":
        return self  # it never changes, and runs only as a fresh copy

    @functools.cached_property
    def _pickled(self) -> bytes:
        """Pickle the code by value, with the user's modules. A worker would otherwise run what is on disk."""
        import cloudpickle

        with _PICKLING, contextlib.ExitStack() as stack:
            for module in self.modules:
                if module.__name__ not in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                pickled: bytes = cloudpickle.dumps(self.template)
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                raise UsageError(f"{self.title} cannot be sent to a worker: {error}") from None
        return pickled


def _unpickled(role: str, name: str, template: bytes) -> OwnCode:
    own = OwnCode(role, name, pickle.loads(template))
    vars(own)["_pickled"] = template  # it no longer knows which modules would have to go by value
    return own


class _Place(NamedTuple):
    file: str
    line: int
    function: str


def explain(error: Exception) -> UsageError | None:
    """Describe an error in one line, if a user's code raised it. A worker's traceback would not reach the user."""
    culprit = vars(error).get("_raised_by")
    if culprit is None:
        return None
    # Code that has come by value has lost its file's name, but its globals still have it.
    places = [
        _Place(frame.f_globals.get("__file__", frame.f_code.co_filename), line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    message = f"{culprit} raised {type(error).__name__}: {error}"
    called = places[max(depth for depth, place in enumerate(places) if place.file == __file__) + 1 :]
    if not called:  # the call itself failed, as with the wrong number of parameters
        return UsageError(message)
    file, line, function = [place for place in called if place.file == called[0].file][-1]
    where = f"{file}, line {line}, in {function}: {linecache.getline(file, line).strip()}".removesuffix(": ")
    return UsageError(f"{message} ({where})")
