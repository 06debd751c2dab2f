"""The screen of `transceiver compare` has one lane for each way of dealing with error propagation."""

import textwrap
import threading
from collections import Counter, deque
from collections.abc import Iterable
from typing import Any

import trio
from rich.console import Group, RenderableType
from rich.text import Text

from ...link.memory_link import MemoryLink
from ...link.pace import LaneBarrier
from ...measure.status import Phase
from ...measure.summary import Summary
from ...measure.wording import percentiles, shown
from ...options.link_config import LinkConfig
from ...protocol.rows import DELIVERED, FIRST, REPAIR
from .panels import AMBER, MAX_WIDTH, PROPAGATION_BLOCKS, headline, key_line, section

TITLES = {
    "none": "no mitigation",
    "extension": "window extension",
    "resync": "resync",
    "retransmit": "retransmission",
    "repeat": "selective repeat",
}
# Each mark, with its style.
_RIGHT = ("█", "#2b8cbe")
_WRONG = ("✗", "bold red")
_AGAIN = ("▒", AMBER)


class Lane:
    """A lane is a link, and what its timeline says of each block."""

    def __init__(
        self, config: LinkConfig, pace: float | str | None, barrier: LaneBarrier, *, lockstep: bool = False
    ) -> None:
        self.link = MemoryLink(config, pace=pace, lockstep=lockstep)
        self.link.channel.join(barrier)
        self._barrier = barrier
        self.link.receiving_end.write_rows_to(self._note)
        self._marks: deque[tuple[str, str]] = deque(maxlen=MAX_WIDTH)
        self._lock = threading.Lock()  # rows may come from the decoder's thread
        self.sent_again = self.wrong_in_a_row = self.delivered = 0
        self._transmissions: Counter[int] = Counter()
        self.ended = trio.Event()

    def latest_marks(self, count: int) -> list[tuple[str, str]]:
        with self._lock:
            return list(self._marks)[-count:]

    async def run(self) -> None:
        await self.link.run()
        self._barrier.remove(self.link.channel)
        self.ended.set()

    def _note(self, rows: Iterable[dict[str, Any]]) -> None:
        for row in rows:
            if row["event"] in (FIRST, REPAIR):
                self._transmissions[row["block"]] += 1
            elif row["event"] == DELIVERED:
                is_wrong = bool(row["bit_errors"])
                again = self._transmissions.pop(row["block"], 0) > 1
                with self._lock:
                    self._marks.append(_WRONG if is_wrong else _AGAIN if again else _RIGHT)
                self.wrong_in_a_row = self.wrong_in_a_row + 1 if is_wrong else 0
                if again:
                    self.sent_again += 1
                self.delivered = row["block"] + 1


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def what_happened(lanes: dict[str, Lane], summaries: dict[str, Summary]) -> str:
    first = lanes["none"]
    others = [name for name in lanes if name != "none"]
    failed = [TITLES[name] for name in others if lanes[name].wrong_in_a_row >= PROPAGATION_BLOCKS]
    recovered = [TITLES[name] for name in others if TITLES[name] not in failed]
    if first.wrong_in_a_row < PROPAGATION_BLOCKS:
        wrong = f"with no mitigation, {summaries['none'].block_errors:,} of {first.delivered:,} blocks are wrong"
        if failed:
            return f"The latest blocks are wrong with {_listed(failed)}; {wrong}."
        return f"There is no error propagation: {wrong}."
    outcome = f"{_listed(recovered)} recovered" if recovered else "no other lane has recovered"
    if recovered and failed:
        outcome += f", and {_listed(failed)} did not"
    return (
        f"With no mitigation, block {first.delivered - first.wrong_in_a_row:,} failed and every block since is wrong, "
        f"which is error propagation; {outcome}."
    )


def render_lanes(lanes: dict[str, Lane], key_labels: list[str], width: int, warning: str) -> RenderableType:
    width = min(width, MAX_WIDTH)
    status = lanes["none"].link.status
    summaries = {name: lane.link.status.summary() for name, lane in lanes.items()}
    lines: list[RenderableType] = [headline(status, status.view(), width, "compare")]
    for name, lane in lanes.items():
        summary = summaries[name]
        marks = lane.latest_marks(width - 2)
        figures = Text.assemble(
            (f" {summary.block_errors:,} wrong".ljust(12), "bold red" if summary.block_errors else "bold"),
            f"{lane.sent_again:,} sent again".ljust(16),
            f"correct R̃ {shown(summary.correct_rate, '.3f')}".ljust(19),
            f"latency p50/p99 {percentiles(summary.latency_blocks)} blocks",
        )
        figures.truncate(width)
        lines += [section(TITLES[name]), Text.assemble(" ", *marks), figures]
    legend = Text.assemble(" ", _RIGHT, " right   ", _WRONG, " wrong   ", _AGAIN, " sent again, then right")
    story = "Compiling the decoder. Only the first run takes long." if status.phase == Phase.COMPILING else ""
    story_lines = textwrap.wrap(story or what_happened(lanes, summaries), width - 2, max_lines=3)
    lines += [Text(), legend, *(Text(f" {line}", "bold") for line in [*story_lines, "", ""][:3])]
    return Group(*lines, Text(f" {warning}"[:width], AMBER), key_line(key_labels))
