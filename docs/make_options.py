"""Write options.md from the command line's own definition: python docs/make_options.py"""

import argparse
from pathlib import Path

from transceiver.cli.usage import build_parser
from transceiver.options.definitions import OPTIONS

OPENING = """# Options

This page lists every command and option. Run a command as `transceiver COMMAND`, or as `python -m transceiver COMMAND`.
Each one also explains itself:

    transceiver demo --help

```text
Run a whole link in this process, and watch it.
...
example: transceiver demo --ebn0 0.3 --fade 40:3:4 --blocks 100
```

The exit status is 0 when a command is done, 1 if the link or the data failed, 2 for bad usage, and 130 if it was
interrupted. The [glossary](glossary.md) has the terms. `docs/make_options.py` writes this page from the program itself.

## Link options

These options describe a link, and they mean the same in every command. `demo`, `sweep` and `trace` take all the groups,
and `compare` takes all but `--recovery`. Over TCP, `tx` takes *code* and *stream*, `rx` takes *channel*, *decoder* and
*recovery*, and both take a *preset*. In `run_link` and in TOML files, write underscores for the dashes.

A few commands have other defaults than these, and their own sections say so.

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
            elif (default := action.help.rpartition("(default: ")[2][:-1]) != str(OPTIONS[action.dest].default):
                lines.append(f"| `{action.option_strings[0]}` | Here its default is: {cell(default)} |")
    return OPENING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("options.md").write_text(page(), encoding="utf-8")
