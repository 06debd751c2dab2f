"""The dashboard shows one live link, on a screen of 80x24 or larger."""

import math
import textwrap
from collections import deque
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Column, Table
from rich.text import Text

from ...files.text import printable
from ...measure.status import Phase, ReceiverView, Status
from ...measure.summary import Packets, Summary, lateness_in_words, requests_in_words
from ...measure.tally import Tally
from ...measure.wording import bitrate, counted, error_rate, percentiles, shown
from ...protocol.receiver.progress import RecoveryEvent
from ...protocol.recovery.recovery_config import POLICIES
from ..output.lines import round_trip_advice, silence_in_words
from .drawing import SCATTER_COLUMNS, SCATTER_ROWS, bar_graph, scatter
from .panels import AMBER, MAX_WIDTH, headline, key_line, section
from .situation_lines import file_line, role_line
from .story import is_propagating, story_of

_SAMPLE_S = 0.5  # of each step in the history
_RECENT_SAMPLES = 8  # that make "now"
_LEAST_WIDTH = 80
_HEIGHT = 24
_INCIDENT_LINES = 3
_GRAPHS = 6
# From unreliable to certain. The shades tell them apart without colour too.
_LEVELS = (
    (3, "░", "#d7301f"),
    (6, "░", "#e6550d"),
    (10, "▒", AMBER),
    (17, "▓", "#31a354"),
    (math.inf, "█", "#2b8cbe"),
)
_INCIDENTS = {
    "window_extended": ("  window grew to {size} for block {block}", "cyan"),
    "resync": ("◀ resync at block {block}, to stop error propagation", "magenta"),
    "retransmit": ("◀ retransmit from block {block}, to stop error propagation", AMBER),
    "repair": ("◀ repair at block {block}: {size:,} more symbols", "green"),
    "gave_up": ("  gave up {size} from block {block}: retry limit", "red"),
    "deadline_missed": ("  gave up {size} from block {block}: deadline", "red"),
}


def _level(mean_abs_llr: float) -> tuple[str, str]:
    return next((shade, colour) for limit, shade, colour in _LEVELS if mean_abs_llr < limit or limit == math.inf)


def _log_height(ber: float | None) -> float | None:
    """Return a BER's height in a graph whose scale runs from 1e-6 to 0.5."""
    return None if ber is None else math.log10(max(ber, 1e-6) / 1e-6)


def _incident_line(incident: RecoveryEvent) -> Text:
    wording, colour = _INCIDENTS.get(incident.name, ("", ""))
    return Text(" " + wording.format(block=incident.block, size=incident.size), colour)


class Dashboard:
    """The dashboard draws a link's status. It owns the samples from which the history is drawn."""

    def __init__(self, status: Status, *, tells_story: bool = False) -> None:
        self._tells_story = tells_story
        self._status = status
        self._tallies = deque([Tally()], maxlen=_RECENT_SAMPLES + 1)
        self._history: deque[Summary] = deque(maxlen=MAX_WIDTH)

    def render(self, keys: list[str], width: int, height: int = _HEIGHT, warning: str = "") -> RenderableType:
        """Draw the screen, with the received points beside the figures, or below them, if there is room."""
        view = self._status.view()
        side = SCATTER_COLUMNS + 2
        beside = width >= _LEAST_WIDTH + side
        if not view.points or not (beside or height > _HEIGHT + SCATTER_ROWS):
            return self._figures(view, keys, min(width, MAX_WIDTH), height, warning)
        points = Group(section("Received points"), *scatter(view.points))
        width = min(width - side if beside else width, MAX_WIDTH)
        if not beside:
            return Group(self._figures(view, keys, width, height - SCATTER_ROWS - 1, warning), points)
        grid = Table.grid(Column(width=width + 2), Column(width=SCATTER_COLUMNS))
        grid.add_row(Padding(self._figures(view, keys, width, height, warning), (0, 2, 0, 0)), points)
        return grid

    def _figures(self, view: ReceiverView, keys: list[str], width: int, height: int, warning: str) -> Group:
        status = self._status
        tally = status.tally()
        if tally.seconds >= self._tallies[-1].seconds + _SAMPLE_S and not status.is_paused:
            self._history.append(status.summary_of(tally - self._tallies[-min(2, len(self._tallies))]))
            self._tallies.append(tally)
        total = status.summary_of(tally)
        silence = silence_in_words(status.situation)
        # A transmitter's counts stand still with its reports, and would go on showing the last speed.
        recent = status.summary_of(
            Tally(carries_packets=tally.carries_packets) if silence else tally - self._tallies[0]
        )
        advice = round_trip_advice(status.plan, view.advised_delay) if view.advised_delay else ""
        warning = silence or advice or lateness_in_words(recent) or warning

        top = self._top_lines(view, total, recent, width, height)
        extra_lines = len(top) - 1
        spare_lines = max(height, _HEIGHT) - _HEIGHT - extra_lines  # below 0, other lines must make room
        window = self._window(view, width)
        middle = (
            self._packets(recent.packets, total.packets)
            if recent.packets and total.packets
            else self._rates(recent, width)
        )
        incidents = [_incident_line(incident) for incident in reversed(view.incidents[-_INCIDENT_LINES:])]
        incidents = incidents or [Text("   only grants so far", "dim")]
        incidents += [Text()] * (_INCIDENT_LINES - len(incidents))
        in_order_of_shrinking: list[list[Any]] = [incidents, incidents, window, middle]
        for panel in in_order_of_shrinking[: max(-spare_lines, 0)]:
            panel.pop()
        lines: list[Text | Rule] = [
            *top,
            section(f"Sliding window: {counted(total.blocks, 'block')} delivered, {total.block_errors:,} wrong"),
            *window,
            section(f"Feedback: {requests_in_words(total)}"),
            *incidents,
            *middle,
            section("History"),
            *self._histories(recent, total, width, _GRAPHS + max(spare_lines, 0)),
            Text(f" {warning}", AMBER) if warning else self._story(view, width),
            key_line(keys),
        ]
        for line in lines:
            if isinstance(line, Text):
                line.truncate(width)
        return Group(*lines)

    def _top_lines(self, view: ReceiverView, total: Summary, recent: Summary, width: int, height: int) -> list[Text]:
        """Return the headline and, where they apply, the lines about the peer, the file and the SNR log."""
        status = self._status
        lines = [headline(status, view, width, view.mode)]
        if status.situation.peers:
            lines.append(role_line(status, width))
        if status.situation.file is not None:
            lines.append(file_line(status.situation.file, total, recent, width))
        reading = printable(status.config.channel.snr_log_reading or "", 900)
        parts = textwrap.wrap(reading, width - 2, max_lines=3 if height > _HEIGHT else 2, placeholder=" …")
        return lines + [Text(f" {part}", "dim") for part in parts]

    def _story(self, view: ReceiverView, width: int) -> Text:
        if not self._tells_story or self._status.phase != Phase.RUNNING:
            return Text()
        threshold = self._status.config.decoder.threshold
        story = story_of(view, threshold, is_checked=self._is_checked(view), shown=self._room_for_delivered(width))
        return Text(f" {story}", "bold")

    def _is_checked(self, view: ReceiverView) -> bool:
        """Return whether blocks are now judged by their CRC."""
        return self._status.plan.payload.is_real_data or (view.mode in POLICIES and POLICIES[view.mode].repairs)

    @property
    def _cell_width(self) -> int:
        """Return the columns that each block in the window takes."""
        return min(max(42 // self._status.config.decoder.widest, 1), 7)

    def _room_for_delivered(self, width: int) -> int:
        return max(width - self._cell_width * self._status.config.decoder.widest - 6, 12)

    def _window(self, view: ReceiverView, width: int) -> list[Text]:
        if self._status.phase == Phase.COMPILING:
            return [
                Text(),
                Text("   Compiling the decoder for this CPU. Only the first run takes long.", AMBER),
                Text(),
                Text(),
            ]
        decoder = self._status.config.decoder
        cell = self._cell_width
        room = self._room_for_delivered(width)
        checked = self._is_checked(view)
        blocks = Text(" ")
        figures = Text(" " * (room + 3))
        marks = view.delivered[-room:]
        blocks.append(" " * (room - len(marks)))
        for mark in marks:
            sureness = math.inf if checked else mark.mean_abs_llr  # a block that passed its CRC is certain
            blocks.append(*(("✗", "bold red") if mark.wrong else _level(sureness)))
        blocks.append(" ┃", "bold")
        for llr in view.window:
            shade, colour = _level(llr)
            blocks.append((shade * max(cell - 1, 1)).ljust(cell), colour)
            figures.append((f"{llr:.{int(cell > 4)}f}".center(cell - 1) if cell > 2 else "").ljust(cell), colour)
        blocks.append(" " * cell * (decoder.window - len(view.window)) + "┃", "bold")
        span = max(len(view.window), decoder.window)
        propagates = is_propagating(view)
        words, style = ("◀ error propagation", "bold red") if propagates else ("◀ delivered", "dim")
        caption = Text.assemble((" " + words.ljust(room + 1), style))
        caption.append(f"block {view.target}, w={span}", "bold cyan" if span > decoder.window else "bold")
        legend = Text.assemble((" mean |LLR|  0 ", "dim"), *((shade * 2, colour) for _, shade, colour in _LEVELS))
        rule = "a block fails by its CRC" if checked else f"below {decoder.threshold:g} a block fails"
        legend.append(f" 20   {rule}   ", "dim").append("✗", "bold red")
        return [caption, blocks, figures, legend.append(" wrong", "dim")]

    @staticmethod
    def _packets(recent: Packets, total: Packets) -> list[Text | Rule]:
        def line(name: str, packets: Packets) -> Text:
            return Text(f" {name:11}").append(packets.counts_in_words(), "bold")

        latency = (
            f"p50/p99 {percentiles(recent.latency_ms)} ms now, {percentiles(total.latency_ms)} ms in the whole run"
        )
        title = section(f"Packets: {total.queued:,} in the queue")
        return [title, line("now", recent), line("whole run", total), Text(f" {'latency':11}").append(latency, "bold")]

    def _rates(self, recent: Summary, width: int) -> list[Text | Rule]:
        stream = self._status.config.stream
        rate = recent.correct_rate
        capacity = recent.capacity
        nominal = stream.nominal_rate
        full = stream.most_bits_a_symbol if nominal is None else max(1.3 * nominal, capacity or 0)
        room = width - 39
        share = "" if recent.share_of_capacity is None else f"{recent.share_of_capacity:.0%} of capacity"

        def bar(name: str, value: float | None, colour: str, note: str = "") -> Text:
            length = round(room * min(max((value or 0) / full, 0), 1))
            line = Text(f" {name}")
            line.pad_right(13 - line.cell_len)
            return (
                line.append(f"{shown(value, '.3f'):6}", "bold").append("━" * length, colour).append(f" {note}", "dim")
            )

        return [
            section("Rate, in bits a symbol"),
            bar("correct R̃", rate, "green", share),
            bar("nominal", nominal, "blue", "" if nominal else "follows the channel"),
            bar("capacity", capacity, "bright_black"),
        ]

    def _histories(self, recent: Summary, total: Summary, width: int, rows: int) -> list[Text]:
        """Return a heading and the graphs, which share `rows` lines among them."""
        room = max(width - 53, 1)
        history = list(self._history)[-room:]
        lines = [Text(f"{'now':>36} {f'last {room * _SAMPLE_S:.0f} s':>{room + 1}} {'whole run':>13}", "dim")]
        for number, graph in enumerate(_graphs_for(total)):
            heights = [graph.height(part) for part in history]
            top = graph.top or max((height or 0 for height in heights), default=0)
            its_rows = rows // _GRAPHS + (number < rows % _GRAPHS)
            *upper_bars, lowest_bars = bar_graph(heights, top, its_rows)
            for bars in upper_bars:
                lines.append(Text.assemble(("│".rjust(38), "bright_black"), (bars.rjust(room), graph.colour)))
            line = Text(f" {graph.name}")
            line.pad_right(24 - line.cell_len)
            line.append(f"{graph.text(recent):>12} ", "bold").append("└" if upper_bars else " ", "bright_black")
            lines.append(line.append(lowest_bars.rjust(room), graph.colour).append(f" {graph.text(total):>13}"))
        return lines


class _Graph(NamedTuple):
    """A graph follows one figure through the history."""

    name: str
    text: Callable[[Summary], str]
    height: Callable[[Summary], float | None]
    colour: str
    top: float = 0  # of its scale; with 0, that is the greatest height shown


def _graphs_for(total: Summary) -> list[_Graph]:
    on_air = total.air_seconds is not None
    speed_name = "goodput on air" if on_air else "throughput"
    speed = attrgetter("goodput_bps" if on_air else "throughput_bps")
    if total.packets:
        speed_name = "goodput"
        speed = attrgetter("packets.goodput_bps")
    latency = attrgetter("latency_air_ms" if on_air else "latency_ms")
    latency_name = "latency p50/p99, air ms" if on_air else "latency p50/p99, ms"
    return [
        _Graph("correct R̃", lambda s: shown(s.correct_rate, ".4f"), lambda s: s.correct_rate, "green"),
        _Graph(speed_name, lambda s: bitrate(speed(s)), speed, "blue"),
        _Graph(
            "latency p50/p99, blocks", lambda s: percentiles(s.latency_blocks), lambda s: s.latency_blocks.p99, AMBER
        ),
        _Graph(latency_name, lambda s: percentiles(latency(s)), lambda s: latency(s).p99, AMBER),
        _Graph("raw BER", lambda s: error_rate(s.raw_ber), lambda s: s.raw_ber, "magenta", 0.4),
        _Graph("decoded BER", lambda s: error_rate(s.ber), lambda s: _log_height(s.ber), "red", 5.7),
    ]
