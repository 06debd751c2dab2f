"""This module names a user's own policy in results, sends it to workers, and supervises it as it runs."""

import contextlib
import copy
import inspect
import linecache
import numbers
import pickle
import re
import secrets
import threading
import traceback
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

from ...base.errors import UsageError, require
from .policy import Action, Deliver, HoldBack, JudgedBlock, Policy, Repair, Restart

MOST_HELD_BACK = MOST_REPAIR_ROUNDS = 64
_LONGEST_NAME = 120
_PICKLING = threading.Lock()  # cloudpickle has one list of modules for the whole process


class _Place(NamedTuple):
    file: str
    line: int
    function: str


def _spelled(value: Any) -> str:
    """Spell a parameter briefly. The digest tells apart the values that this does not."""
    if isinstance(value, numbers.Number | str | None):
        return str(value)[:20]
    return getattr(value, "__name__", type(value).__name__)


def _readable_name(policy: type[Policy] | Policy) -> str:
    """Name a policy with its parameters. The name has no space, as it is part of a point's key."""
    if isinstance(policy, type):
        return re.sub(r"\W", "_", policy.__name__)[:60]
    arguments, keywords = policy.given_arguments
    bound = inspect.signature(type(policy).__init__).bind_partial(policy, *arguments, **keywords)
    bound.apply_defaults()
    parameters: dict[str, Any] = {}
    for name, value in list(bound.arguments.items())[1:]:
        kind = bound.signature.parameters[name].kind
        if kind == inspect.Parameter.VAR_KEYWORD:
            parameters |= value
        elif kind != inspect.Parameter.VAR_POSITIONAL and not (name in ("failures", "window") and value is None):
            parameters[name] = getattr(policy, name, value)  # it may have been changed since
    listed = ",".join(f"{name}={_spelled(value)}" for name, value in parameters.items())
    return f"{_readable_name(type(policy))}({re.sub(r'[^A-Za-z0-9_.,=+/-]', '_', listed)[:_LONGEST_NAME]})"


@dataclass(frozen=True)
class OwnPolicy:
    """This holds a user's class, or a copy of their instance, and the name that it has in results."""

    name: str
    template: type[Policy] | Policy = field(compare=False)
    doubt: str | None = field(default=None, compare=False)  # why its identity cannot be established
    modules: tuple[ModuleType, ...] = field(default=(), compare=False)  # the user's own, that it reaches

    @classmethod
    def of(cls, policy: type[Policy] | Policy) -> "OwnPolicy":
        from .fingerprint import fingerprint  # here, so that --help need not wait for numpy

        readable = _readable_name(policy)
        require(not inspect.isabstract(policy), f"the policy {readable} must define respond(self, block)")
        try:
            template = copy.deepcopy(policy)
        except (TypeError, copy.Error) as error:
            raise UsageError(f"the policy {readable} is copied at each restart, but it cannot be: {error}") from None
        if isinstance(template, Policy):  # so that Mine(10) and Mine(limit=10) are one point
            del vars(template)["given_arguments"]
        digest, doubt, modules = fingerprint(template)
        if doubt is not None:  # so that no stored counts are ever taken for its own
            digest = secrets.token_hex(6)
        return cls(f"{readable}@{digest}", template, doubt, modules)

    def new_policy(self, *, failures: int, window: int) -> Policy:
        settings = {"failures": failures, "window": window}
        if isinstance(self.template, Policy):
            policy = copy.deepcopy(self.template)
            vars(policy).update(settings | {"failures_in_a_row": 0} | vars(policy))
            return policy
        # The user's own `__init__` need not take these, nor call ours.
        policy = object.__new__(self.template)
        vars(policy).update(settings, failures_in_a_row=0)
        signature = inspect.signature(self.template.__init__)
        takes_any = any(each.kind == each.VAR_KEYWORD for each in signature.parameters.values())
        taken = {name: value for name, value in settings.items() if takes_any or name in signature.parameters}
        try:
            signature.bind(policy, **taken)
        except TypeError as error:
            name = self.template.__name__
            raise UsageError(f"the policy {name} is {error}: give an instance, such as {name}(...)") from None
        self.template.__init__(policy, **taken)
        return policy

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.name, self._pickled)

    @cached_property
    def _pickled(self) -> bytes:
        """The policy is pickled by value, with the user's modules, or a worker would run what is on disk and not what
        was passed.
        """
        import cloudpickle

        with _PICKLING, contextlib.ExitStack() as stack:
            for module in self.modules:
                if module.__name__ not in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                pickled: bytes = cloudpickle.dumps(self.template)
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                raise UsageError(f"the policy {self.name} cannot be sent to a worker: {error}") from None
        return pickled

    def explain(self, error: Exception) -> UsageError | None:
        """Describe an error in one line, if it was raised in the user's code.

        A worker's traceback would not reach the user.
        """
        # Code that has come by value has lost its file's name, but its globals still have it.
        places = [
            _Place(frame.f_globals.get("__file__", frame.f_code.co_filename), line, frame.f_code.co_name)
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        callers = [depth for depth, place in enumerate(places[:-1]) if place.file == __file__]
        if not callers:
            return None
        users_file = places[callers[-1] + 1].file
        file, line, function = [place for place in places if place.file == users_file][-1]
        where = f"{file}, line {line}, in {function}: {linecache.getline(file, line).strip()}".removesuffix(": ")
        return UsageError(f"the policy {self.name} raised {type(error).__name__}: {error} ({where})")


def _unpickled(name: str, template: bytes) -> OwnPolicy:
    return OwnPolicy(name, pickle.loads(template))


class SupervisedPolicy(Policy):
    """This runs a user's policy.

    It shows the policy a copy of each block, and refuses an answer that cannot be carried out.
    """

    sees_everything = True

    def __init__(self, own: OwnPolicy, *, failures: int, window: int) -> None:
        super().__init__(failures=failures, window=window)
        self._policy = own.new_policy(failures=failures, window=window)

    def respond(self, block: JudgedBlock) -> Action:
        action = self._policy.respond(copy.copy(block))
        fault = _fault(action, block)
        if fault is not None:
            name = type(self._policy).__name__
            raise UsageError(f"the policy {name} answered block {block.number} with {action!r}: {fault}")
        return action


def _fault(action: Any, block: JudgedBlock) -> str | None:
    first = block.first_undelivered
    last = block.number + len(block.soft_bers)
    match action:
        case Deliver():
            return None
        case HoldBack():
            is_full = block.number - first >= MOST_HELD_BACK
            return f"at most {MOST_HELD_BACK} blocks can be held back" if is_full else None
        case Restart(at):
            is_possible = isinstance(at, numbers.Integral) and first <= int(at) <= last
            return None if is_possible else f"a restart can be at blocks {first} to {last}"
        case Repair(Repair()):
            return "a repair cannot stand in for a repair"
        case Repair(otherwise):
            is_spent = block.repair_rounds >= MOST_REPAIR_ROUNDS
            return f"a block can have {MOST_REPAIR_ROUNDS} rounds of repair" if is_spent else _fault(otherwise, block)
    return "the actions are Deliver(), HoldBack(), Restart(at) and Repair()"
