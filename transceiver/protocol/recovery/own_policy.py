"""A user's own policy: its name in results, and the supervision under which it runs."""

import copy
import hashlib
import inspect
import numbers
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

from ...base.errors import UsageError, require
from .policy import Action, Deliver, HoldBack, JudgedBlock, Policy, Repair, Restart

MOST_HELD_BACK = MOST_REPAIR_ROUNDS = 64
_PLAIN = (numbers.Number, str, bytes, tuple, type(None))


def _code_text(code: CodeType) -> str:
    constants = [_code_text(item) if isinstance(item, CodeType) else _value_text(item) for item in code.co_consts]
    return repr((code.co_code, code.co_names, constants))


def _value_text(value: Any) -> str:
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)


def _texts(value: Any, seen: set[int]) -> Iterator[str]:
    """A function's source, and the constants and functions of its own module that it uses. Lists and the like are left
    out, as a policy may keep notes in them.
    """
    value = getattr(value, "__func__", getattr(value, "fget", value))
    if isinstance(value, (*_PLAIN, frozenset)):
        yield _value_text(value)
    elif isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        try:
            yield inspect.getsource(value)
        except OSError:  # typed at a prompt
            yield _code_text(value.__code__)
        used = inspect.getclosurevars(value)
        for item in (value.__defaults__, *used.nonlocals.values(), *used.globals.values()):
            if not isinstance(item, FunctionType) or item.__module__ == value.__module__:
                yield from _texts(item, seen)


def _digest(kind: type[Policy]) -> str:
    members = [
        (name, value) for base in kind.__mro__ if base not in Policy.__mro__ for name, value in vars(base).items()
    ]
    own_members = [(name, value) for name, value in members if name == "__init__" or not name.startswith("__")]
    texts = [(name, *_texts(value, set())) for name, value in own_members]
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class OwnPolicy:
    """A user's class, and the name that it has in results."""

    name: str
    kind: type[Policy] = field(compare=False)

    @classmethod
    def of(cls, kind: type[Policy]) -> "OwnPolicy":
        require(not inspect.isabstract(kind), f"the policy {kind.__name__} must define respond(self, block)")
        readable = re.sub(r"\W", "_", kind.__name__)[:60]
        return cls(f"{readable}@{_digest(kind)}", kind)


class SupervisedPolicy(Policy):
    """Runs a user's policy. It shows that a copy of each block, and refuses an answer that cannot be carried out."""

    sees_everything = True

    def __init__(self, kind: type[Policy], *, failures: int, window: int) -> None:
        super().__init__(failures=failures, window=window)
        # The user's own `__init__` need not take anything, nor call ours.
        self._policy = object.__new__(kind)
        Policy.__init__(self._policy, failures=failures, window=window)
        settings = {"failures": failures, "window": window} if inspect.signature(kind).parameters else {}
        kind.__init__(self._policy, **settings)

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
