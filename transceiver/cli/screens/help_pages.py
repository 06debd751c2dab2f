"""The help pages, which `?` shows, explain each panel in plain words on one 80x24 screen."""

import textwrap

from rich.console import Group, RenderableType
from rich.text import Text

_PROPAGATION = (
    "Each block helps to decode the next. So one that fails can spoil all those after it, even on a good channel. "
    "That is error propagation."
)
DASHBOARD = {
    "Top line": "T is the information bits in a block. Then come the code rate, the modulation, the signal-to-noise "
    "ratio and the recovery scheme.",
    "Sliding window": "Blocks come in from the right. The decoder works on those between the bars, and delivers the "
    "leftmost. The number under a block is its mean |LLR|: 20 is certain, and 0 is a guess.",
    "Errors": _PROPAGATION,
    "Feedback": "What the receiver has asked for, to stop that. A resync starts afresh and loses a few blocks. A "
    "retransmission sends them again. A repair sends a few more symbols.",
    "Rate": "Correct R̃ is the right bits delivered for each symbol sent. Nominal is the rate with nothing sent twice. "
    "No code can carry more than the capacity.",
    "History": "Latency is how long a block takes from sender to user: p50 is usual, and p99 is the worst 1%. BER is "
    "the share of wrong bits, before decoding (raw) and after it.",
}
COMPARE = {
    "The lanes": "All five get the same data and the same noise. Each mark is one delivered block. " + _PROPAGATION,
    "No mitigation": "The decoder just goes on.",
    "Extension": "When a block looks weak, the decoder waits for more blocks before it decides. That costs latency.",
    "Resync": "The receiver asks the encoder to start afresh. A few blocks are lost, and none is sent twice.",
    "Retransmission": "The same, but the encoder goes back to the block that failed. That costs rate and latency.",
    "Repeat": "A CRC finds the block that failed, and the receiver asks for just enough more symbols to decode it.",
    "Figures": "Correct R̃ is the right bits delivered for each symbol sent. Latency is how long a block takes from "
    "sender to user: p50 is usual, and p99 is the worst 1%.",
}
_MARGIN = 17


def render_help(page: dict[str, str], width: int) -> RenderableType:
    lines = [Text(" What this screen shows", "bold"), Text()]
    for title, words in page.items():
        for number, line in enumerate(textwrap.wrap(words, max(min(width, 100) - _MARGIN - 1, 20))):
            lines.append(Text.assemble((f" {'' if number else title}".ljust(_MARGIN), "bold cyan"), line))
    return Group(*lines, Text(), Text.assemble((" ? ", "reverse"), " back"))
