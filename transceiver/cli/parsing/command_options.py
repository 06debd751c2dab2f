"""This module defines a command's parser, and the sets of options that commands share."""

import argparse
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn

from ...base.errors import UsageError, did_you_mean
from ...base.scalars import number
from ...link.tcp.address import Address
from ...options.definitions import (
    CHANNEL,
    CODE,
    DECODER,
    FRAME_DEFAULTS,
    OPTIONS,
    PRESET,
    RECOVERY,
    RUN_OPTIONS,
    STREAM,
    WALL_CLOCK_OPTIONS,
)

PASSPHRASE_VARIABLE = "TRANSCEIVER_PASSPHRASE"
EVERY_GROUP = (PRESET, CODE, STREAM, CHANNEL, DECODER, RECOVERY)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        choice = re.match(r"(.*invalid choice: '(.*?)')(?:, maybe you meant .*)? \(choose from (.*)\)", message)
        hint = did_you_mean(choice[2], re.findall(r"[\w-]+", choice[3])) if choice else ""
        raise UsageError(choice[1] + hint if choice and hint else f"{message} (see {self.prog} --help)")


def _explained(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def explain(text: str) -> Any:
        try:
            return parse(text)
        except UsageError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return explain


class Command:
    def __init__(
        self, commands: Any, module: str, name: str, purpose: str, example: str, common: tuple[str, ...] = ()
    ) -> None:
        """Add a command to the parser. The `common` flags come first in its help."""
        self.parser = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            allow_abbrev=False,
            formatter_class=partial(argparse.HelpFormatter, max_help_position=26),
            usage="%(prog)s [options]",
            epilog=f"example: transceiver {name} {example}",
        )
        self.parser.set_defaults(module=module, quiet=False, log=None, log_json=False)
        self._section: Any = self.parser
        self._common: tuple[str, ...] = common
        self._common_section = self.parser.add_argument_group("common options") if common else None

    def section(self, title: str) -> None:
        """Begin a section of the help. The options that are added next go under it."""
        self._section = self.parser.add_argument_group(title)

    def _section_for(self, flag: str, usual: Any) -> Any:
        return self._common_section if flag in self._common else usual

    def add(self, flag: str, metavar: str, help: str, parse: Callable[[str], Any] = str, **more: Any) -> None:
        default = " (default: %(default)s)" if more.get("default") else ""
        self._section_for(flag, self._section).add_argument(
            flag, metavar=metavar, type=_explained(parse), help=help + default, **more
        )

    def switch(self, flag: str, help: str) -> None:
        self._section_for(flag, self._section).add_argument(flag, action="store_true", help=help)

    def link_options(
        self, *wanted: str, lists: bool = False, without: str = "", defaults: Mapping[str, object] | None = None
    ) -> None:
        """Add the link options that are named, or whose groups are.

        With `lists`, their text is left for the sweep to expand.
        """
        sections: dict[str, Any] = {}
        for option in OPTIONS.values():
            is_left_out = option.name == without or (lists and option.name in WALL_CLOCK_OPTIONS)
            if {option.name, option.group} & set(wanted) and not is_left_out:
                if option.group not in sections:
                    sections[option.group] = self.parser.add_argument_group(option.group)
                self._section_for(option.flag, sections[option.group]).add_argument(
                    option.flag,
                    metavar=option.metavar,
                    type=str if lists else _explained(option.parse),
                    action="append" if lists else "extend" if option.name == "fade" else "store",
                    help=f"{option.help} (default: {(defaults or {}).get(option.name, option.default)})",
                )

    def summary(self) -> None:
        self.add("--summary", "PATH", "write the final figures as one JSON object; - is standard output")

    def report(self) -> None:
        self.add("--report", "PATH", "write the run as one HTML page: its settings, summary, history and latencies")

    def control(self) -> None:
        self.add("--control", "PATH", "a FIFO or -, whose lines steer the run: esn0 DB, fade LENGTH DB, and stop")

    def events(self) -> None:
        self.add("--log", "PATH", "write every event here, repairs and extensions too; - is standard error")
        self.switch("--log-json", "write events as JSON lines")
        self.switch("--quiet", "print nothing but warnings and errors")

    def figures(self) -> None:
        self.section("figures and events")
        self.summary()
        self.add("--stats", "PATH", "write each interval's figures: CSV if PATH ends in .csv, else JSON lines")
        self.report()
        self.add(
            "--interval",
            "SECONDS",
            "between printed lines and rows of --stats; air time with a symbol rate",
            number,
            default=1.0,
        )
        self.switch("--plain", "print lines even on a terminal")
        self.events()

    def sending(self) -> None:
        self.section("your own data")
        packets = "udp://HOST:PORT and tun://NAME are packets"
        self.add("--input", "PATH", f"send this in place of a test stream: - is standard input, and {packets}")

    def run_option(self, name: str, *, default: str | None = None, lists: bool = False) -> None:
        option = RUN_OPTIONS[name]
        default = default or str(option.default)
        help = option.help if default in ("none", "off") else f"{option.help} (default: {default})"
        if not option.metavar:
            self.switch(option.flag, help)
        elif lists:
            self.add(option.flag, option.metavar, help, action="append")
        else:
            self.add(option.flag, option.metavar, help, option.parse)

    def packets(self, *, receives: bool) -> None:
        self.section("packets")
        self.run_option("queue")
        if receives:
            self.run_option("return_rate")
        self.run_option("packet_log")

    def receiving(self, more: str = "") -> None:
        self.add(
            "--output",
            "PATH",
            f"where the verified payload goes: a file, udp://HOST:PORT or tun://NAME; - is standard output{more}",
        )
        self.add("--record", "NAME", "save what the receiver hears as a SigMF recording")
        self.run_option("lockstep")
        self.run_option("timeline")

    def network(self, *, listens: bool, connects: bool) -> None:
        if listens:
            self.add(
                "--listen",
                "HOST:PORT",
                "where to listen; 0.0.0.0 or [::] admits other machines",
                Address.parse,
                default=Address(),
            )
            self.switch("--once", "serve one transmitter, and exit with the outcome")
        if connects:
            where = {"required": True} if listens else {"default": Address()}
            self.add("--connect", "HOST:PORT", "the receiver, or a channel in front of it", Address.parse, **where)
            self.add(
                "--wait",
                "SECONDS",
                "how long to keep trying to connect, and with packets to reconnect",
                number,
                default=30.0,
            )
        self.add("--timeout", "SECONDS", "end within this time of the peer going silent", number, default=5.0)
        self.add("--passphrase-file", "PATH", f"a passphrase that both ends must know; or set {PASSPHRASE_VARIABLE}")

    def frames(self) -> None:
        self.run_option("terminate", lists=True)
        self.link_options(*EVERY_GROUP, lists=True, defaults=FRAME_DEFAULTS)

    def results(self) -> None:
        self.parser.usage = "%(prog)s FILE... [options]"
        self.add("files", "FILE", "results of sweeps", nargs="*")
        self.add("--results", "FILE", "the same", action="append", default=[])
        self.add("--point", "ID", "only this point, by the ID in the results; repeatable", action="append")
