"""Write options.md from the command line's own definition: python docs/make_options.py"""

import argparse
from pathlib import Path

from transceiver.cli.usage import build_parser
from transceiver.options.definitions import OPTIONS

OPENING = """# Options

This page lists every command and option. Run one as `transceiver COMMAND`, or `python -m transceiver COMMAND`.
 An option means the same in every command.
The exit status is 0 when done, 1 if the link or the data failed, 2 for bad usage,
and 130 if interrupted.
`docs/make_options.py` writes this page.

## Link options

`demo`, `sweep` and `trace` take all groups, and `compare` all but `--recovery`.
The [glossary](glossary.md) has the terms. `tx` takes *code* and *stream*; `rx` takes *channel*, *decoder* and
*recovery*; both take a *preset*. In `run_link` and in TOML files the names have underscores for dashes.

| Group | Option | Meaning | Default |
| --- | --- | --- | --- |
"""


def cell(text: object) -> str:
    return str(text).replace("|", r"\|")


def page() -> str:
    lines = [f"| {o.group} | `{o.flag} {o.metavar}` | {cell(o.help)} | {o.default} |" for o in OPTIONS.values()]
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        example = parser.epilog.removeprefix("example: ")
        lines += ["", f"## {name}", "", parser.description, "", f"    {example}", ""]
        lines += ["| Option | Meaning |", "| --- | --- |"]
        for action in parser._actions[1:]:
            if action.dest not in OPTIONS:
                usage = " ".join([*action.option_strings, action.metavar or ""]).strip()
                lines.append(f"| `{usage}` | {cell(action.help % vars(action))} |")
    return OPENING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("options.md").write_text(page(), encoding="utf-8")
