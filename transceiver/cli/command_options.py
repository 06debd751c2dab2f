"""A command's parser, and the sets of options that commands share."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from ..base.errors import UsageError
from ..base.scalars import number
from ..link.tcp.address import Address
from ..options import parsers
from ..options.definitions import (
    CHANNEL,
    CODE,
    DECODER,
    OPTIONS,
    PRESET,
    RECOVERY,
    STREAM,
    USUAL_QUEUE,
    WALL_CLOCK_OPTIONS,
)

PASSPHRASE_VARIABLE = "TRANSCEIVER_PASSPHRASE"
EVERY_GROUP = (PRESET, CODE, STREAM, CHANNEL, DECODER, RECOVERY)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _explained(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def explain(text: str) -> Any:
        try:
            return parse(text)
        except UsageError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return explain


class Command:
    def __init__(self, commands: Any, module: str, name: str, purpose: str, example: str) -> None:
        self.parser = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            allow_abbrev=False,
            usage="%(prog)s [options]",
            epilog=f"example: transceiver {name} {example}",
        )
        self.parser.set_defaults(module=module, quiet=False, log=None, log_json=False)

    def add(self, flag: str, metavar: str, help: str, parse: Callable[[str], Any] = str, **more: Any) -> None:
        default = " (default: %(default)s)" if more.get("default") else ""
        self.parser.add_argument(flag, metavar=metavar, type=_explained(parse), help=help + default, **more)

    def switch(self, flag: str, help: str) -> None:
        self.parser.add_argument(flag, action="store_true", help=help)

    def link_options(
        self, *wanted: str, lists: bool = False, without: str = "", defaults: dict[str, object] | None = None
    ) -> None:
        """The options named, or of the groups named. With `lists`, their text is left for the sweep to expand."""
        sections: dict[str, Any] = {}
        for option in OPTIONS.values():
            is_left_out = option.name == without or (lists and option.name in WALL_CLOCK_OPTIONS)
            if {option.name, option.group} & set(wanted) and not is_left_out:
                if option.group not in sections:
                    sections[option.group] = self.parser.add_argument_group(option.group)
                sections[option.group].add_argument(
                    option.flag,
                    metavar=option.metavar,
                    type=str if lists else _explained(option.parse),
                    action="append" if lists else "extend" if option.name == "fade" else "store",
                    help=f"{option.help} (default: {(defaults or {}).get(option.name, option.default)})",
                )

    def summary(self) -> None:
        self.add("--summary", "PATH", "write the final figures as one JSON object; - is standard output")

    def events(self) -> None:
        self.add("--log", "PATH", "write every event here, repairs and extensions too; - is standard error")
        self.switch("--log-json", "write events as JSON lines")
        self.switch("--quiet", "print nothing but warnings and errors")

    def figures(self) -> None:
        self.summary()
        self.add("--stats", "PATH", "write each interval's figures: CSV if PATH ends in .csv, else JSON lines")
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
        packets = "udp://HOST:PORT and tun://NAME are packets"
        self.add("--input", "PATH", f"send this in place of a test stream: - is standard input, and {packets}")

    def packets(self, *, receives: bool) -> None:
        self.add(
            "--queue",
            "PACKETS",
            f"the most packets that wait, or a time such as 300ms at the link's present rate (default: {USUAL_QUEUE})",
            parsers.queue,
        )
        if receives:
            self.add("--return-rate", "BPS", "of the replies to packets (default: no limit)", parsers.per_second)
        self.add("--packet-log", "PATH", "write a row for each packet's fate: CSV or JSON lines")

    def receiving(self, more: str = "") -> None:
        self.add(
            "--output",
            "PATH",
            f"where the verified payload goes: a file, udp://HOST:PORT or tun://NAME; - is standard output{more}",
        )
        self.add("--record", "NAME", "save what the receiver hears as a SigMF recording")
        self.switch("--lockstep", "never work ahead of the feedback: same counts, less speed, less wall latency")
        self.timeline()

    def timeline(self) -> None:
        self.add("--timeline", "PATH", "write a row for each transmission, request and delivery: CSV or JSON lines")

    def pace(self, default: str) -> None:
        meaning = "blocks a second, or realtime to run at --symbol-rate; 0 runs on the air clock alone"
        self.add("--pace", "BLOCKS", f"{meaning} (default: {default})", parsers.pace)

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
        self.add("--terminate", "l", "end each frame with this many known blocks, and charge them", action="append")
        self.link_options(
            *EVERY_GROUP, lists=True, defaults={"blocks": "1000 a frame", "recovery": "none; repeat with --rate auto"}
        )

    def results(self) -> None:
        self.parser.usage = "%(prog)s FILE... [options]"
        self.add("files", "FILE", "results of sweeps", nargs="*")
        self.add("--results", "FILE", "the same", action="append", default=[])
        self.add("--point", "ID", "only this point, by the ID in the results; repeatable", action="append")
