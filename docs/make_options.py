"""Write options.md, and the library's typed keywords, from the options' one definition: python docs/make_options.py"""

import argparse
from collections import defaultdict
from pathlib import Path

from transceiver.base.scalars import number, whole, word
from transceiver.cli.parsing.usage import build_parser
from transceiver.options import parsers
from transceiver.options.definitions import BUDGET, FRAME, OPTIONS, RUN, RUN_OPTIONS, WALL_CLOCK_OPTIONS

OPENING = """# Options

This page lists every command and option. Run a command as `transceiver COMMAND`, or as `python -m transceiver COMMAND`.
Each one also explains itself, with an example:

    transceiver demo --help

```text
Run a whole link in this process, and watch it.
...
example: transceiver demo --ebn0 0.3 --fade 40:3:4 --blocks 100
```

The exit status is 0 when a command is done, 1 if the link or the data failed, 2 for bad usage, and 130 if it was
interrupted. The [glossary](glossary.md) has the terms. `docs/make_options.py` writes this page from the program itself.

## Link options

`demo`, `compare`, `sweep` and `trace` take all the groups. Over TCP, `tx` takes *code* and *stream*, `rx` takes
*channel*, *decoder* and *recovery*, and both take a *preset*. In Python and in TOML files, write underscores for the
dashes.

| Group | Option | Meaning | Default |
| --- | --- | --- | --- |
"""


def cell(text: object) -> str:
    return str(text).replace("|", r"\|")


def row(action: argparse.Action) -> str:
    usage = " ".join([*action.option_strings, action.metavar or ""]).strip()
    return f"| `{usage}` | {cell(action.help % vars(action))} |"


def page() -> str:
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    own = {name: [a for a in parser._actions[1:] if a.dest not in OPTIONS] for name, parser in commands.choices.items()}
    takers = defaultdict(list)
    for name, actions in own.items():
        for action in actions:
            takers[row(action)].append(name)

    lines = [f"| {o.group} | `{o.flag} {o.metavar}` | {cell(o.help)} | {o.default} |" for o in OPTIONS.values()]
    lines += ["", "## Options that commands share", "", "| Option | Meaning | Commands |", "| --- | --- | --- |"]
    lines += [f"{shared} {', '.join(names)} |" for shared, names in takers.items() if len(names) > 1]
    for name, parser in commands.choices.items():
        lines += ["", f"## {name}", "", parser.description]
        rows = [row(action) for action in own[name] if len(takers[row(action)]) == 1]
        for action in (action for action in parser._actions if action.dest in OPTIONS):
            default = action.help.rpartition("(default: ")[2][:-1]
            if default != str(OPTIONS[action.dest].default):
                rows.append(f"| `{action.option_strings[0]}` | Here its default is: {cell(default)} |")
        if rows:
            lines += ["", "| Option | Meaning |", "| --- | --- |", *rows]
    return OPENING + "\n".join(lines) + "\n"


KEYWORDS_FILE = Path(__file__).parent.parent / "transceiver" / "options" / "keywords.py"
KEYWORDS_OPENING = '''"""The options as a type checker sees them. docs/make_options.py writes this file."""

import os
from collections.abc import Iterable
from typing import SupportsFloat, TypedDict

from ..decoder.schedule_interface import Schedule
from ..protocol.recovery.policy import Policy

Number = SupportsFloat | str | None
Text = str | None
Path = str | os.PathLike[str] | None
Recovery = str | type[Policy] | Policy | None
Decoding = str | type[Schedule] | Schedule | None
'''
NUMBERS = (
    whole,
    number,
    parsers.rate,
    parsers.per_second,
    parsers.air_time,
    parsers.delay,
    parsers.pace,
    parsers.queue,
)
TEXTS = (word, parsers.preset, parsers.modulation, parsers.trace_time, parsers.trace_gaps)
TYPES = dict.fromkeys(NUMBERS, "Number") | dict.fromkeys(TEXTS, "Text")
TYPES |= {
    parsers.path: "Path",
    parsers.recovery: "Recovery",
    parsers.schedule: "Decoding",
    parsers.switch: "bool | None",
}


def typed_dict(name: str, options: list, *, lists: bool = False) -> str:
    lines = ["", "", f"class {name}(TypedDict, total=False):"]
    for option in options:
        kind = TYPES.get(option.parse, "object")  # the rest take arrays, files and more
        takes_a_list = lists and kind != "object" and option.group != BUDGET
        lines.append(f"    {option.name}: {kind} | Iterable[{kind}]" if takes_a_list else f"    {option.name}: {kind}")
    return "\n".join(lines) + "\n"


def keywords() -> str:
    def of_group(group: str) -> list:
        return [option for option in RUN_OPTIONS.values() if option.group == group]

    of_a_frame = [option for option in OPTIONS.values() if option.name not in WALL_CLOCK_OPTIONS]
    return (
        KEYWORDS_OPENING
        + typed_dict("LinkOptions", [*OPTIONS.values(), *of_group(RUN)])
        + typed_dict("SweepOptions", [*of_a_frame, RUN_OPTIONS["terminate"], *of_group(BUDGET)], lists=True)
        + typed_dict("TraceOptions", [*of_a_frame, *of_group(FRAME)])
    )


if __name__ == "__main__":
    KEYWORDS_FILE.write_text(keywords(), encoding="utf-8")
    Path(__file__).with_name("options.md").write_text(page(), encoding="utf-8")
