"""This module holds what the dashboard and the lanes of `compare` share."""

import math
import re

from rich.rule import Rule
from rich.text import Text

from channel.snr import EXTREME_DB

from ...files.text import printable
from ...measure.status import ReceiverView, Status
from ..output.lines import silent_peer

MAX_WIDTH = 160
AMBER = "#b8860b"  # a terminal's own yellow cannot be read on white
PROPAGATION_BLOCKS = 3  # wrong ones in a row


def section(title: str) -> Rule:
    return Rule(Text(title, "bold"), align="left", style="bright_black")


def _state_of(status: Status) -> str:
    if status.is_paused:
        return "paused"
    silent = silent_peer(status.situation)
    return status.phase if silent is None else f"silent for {math.floor(silent.silent_s)} s"


def headline(status: Status, view: ReceiverView, width: int, mode: str) -> Text:
    config = status.config
    esn0_db = config.channel.esn0_db if view.esn0_db is None else view.esn0_db
    rate = config.stream.nominal_rate
    snr = f"Es/N0 {esn0_db:+z.2f} dB" if rate is None else f"Eb/N0 {esn0_db - 10 * math.log10(rate):+z.2f} dB"
    modulation = printable(view.modulation or config.stream.modulation, 12).upper()
    modulation = re.sub(r"-.*", " shaped", modulation)
    snr = "noiseless" if config.channel.esn0_db == math.inf and esn0_db + 1e-3 >= EXTREME_DB else snr
    line = Text.assemble(
        f" T={config.code.block_size}  rate {config.stream.rate}  {modulation}  ",
        (snr, "bold"),
        "  ",
        (printable(mode, 12), "bold cyan"),
    )
    state = _state_of(status)
    if line.cell_len + len(f" transceiver   ● {state} ") <= width:
        line = Text.assemble((" transceiver ", "bold reverse"), " ", line)
    return line.append(f" ● {state}".rjust(width - line.cell_len - 1), "green" if state == "running" else AMBER)


def key_line(labels: list[str]) -> Text:
    line = Text()
    for key, _, meaning in (label.partition(" ") for label in labels if label):
        line.append(f" {key} ", "reverse").append(f" {meaning} ")
    return line
