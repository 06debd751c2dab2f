"""This module shows `help()` and a notebook's completion the options that a function takes as `**options`."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .definitions import OPTIONS, RUN_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])


def _described(name: str, defaults: Mapping[str, object]) -> str:
    option = (OPTIONS | RUN_OPTIONS)[name]
    with_flags = f"{option.help} (default: {defaults.get(name, option.default)})"
    text = re.sub(r"--([a-z0-9-]+)", lambda flag: flag[1].replace("-", "_"), with_flags)
    return textwrap.fill(text, 100, initial_indent=f"    {name:20}", subsequent_indent=" " * 24)


def listing(keywords: type, defaults: Mapping[str, object] | None = None) -> Callable[[Function], Function]:
    """Add the keys of a TypedDict to a function's signature and docstring. `defaults` are that function's own."""

    def add_to(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        names = list(keywords.__annotations__)
        added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
        function.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
        lines = [
            inspect.cleandoc(function.__doc__ or ""),
            "",
            "Options:",
            *(_described(name, defaults or {}) for name in names),
        ]
        function.__doc__ = "\n".join(lines)
        return function

    return add_to
