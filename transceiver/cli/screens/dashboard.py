"""The dashboard shows one live link, on a screen of 80x24 or larger."""

import math
import textwrap
from collections import deque
from collections.abc import Callable, Sequence
from operator import attrgetter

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
from ..output.lines import round_trip_advice
from .panels import AMBER, MAX_WIDTH, PROPAGATION_BLOCKS, headline, key_line, section

_CURES = {
    "retransmit": "a retransmission cured it",
    "resync": "a resync gave up each ✗",
    "repair": "a repair cured it",
}
_INVITATIONS = {
    "retransmit": "Press m to let errors propagate.",
    "resync": "Press m for repair.",
    "repeat": "Press m for retransmission.",
}


def is_propagating(view: ReceiverView) -> bool:
    return [mark.wrong for mark in view.delivered[-PROPAGATION_BLOCKS:]] == [True] * PROPAGATION_BLOCKS


def story_of(view: ReceiverView, threshold: float) -> str:
    """Return one line, of at most 78 columns, that tells a newcomer what is happening and what to press."""
    if view.mode == "none":
        if is_propagating(view):
            return "Error propagation: each wrong block ✗ spoils the next. Press m to cure it."
        return "Recovery is off, so the next stall will propagate. Press f for a fade now."
    if view.window and view.window[0] < threshold:
        return "A stall: the decoder is unsure of this block, and that spoils those after it."
    cure = next((incident for incident in reversed(view.incidents) if incident.name in _CURES), None)
    if cure is None:
        return "All is well. A fade will stall the decoder: press f for one now."
    return f"It stalled, and {_CURES[cure.name]}. {_INVITATIONS.get(view.mode, '')}"


_SAMPLE_S = 0.5  # of each step in the history
_RECENT_SAMPLES = 8  # that make "now"
_LEAST_WIDTH = 80
_HEIGHT = 24
# The received points are about square on a terminal.
_SCATTER_ROWS = 13
_SCATTER_COLUMNS = 26
_SCATTER_REACH = 1.6  # of I and Q, for symbols of unit energy
_BRAILLE_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row and column within a character
_LAST_INCIDENT = 9  # of the lines
_SPARKS = "▁▂▃▄▅▆▇"  # no full block, so that rows stay apart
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
    return next((shade, colour) for limit, shade, colour in _LEVELS if mean_abs_llr < limit)


def _sparkline(values: Sequence[float | None], top: float) -> str:
    steps = len(_SPARKS) - 1
    return "".join(" " if v is None else _SPARKS[round(steps * min(max(v / (top or 1), 0), 1))] for v in values)


def _log_height(ber: float | None) -> float | None:
    """Return a BER's height in a sparkline whose scale runs from 1e-6 to 0.5."""
    return None if ber is None else math.log10(max(ber, 1e-6) / 1e-6)


def _scatter(points: tuple[float, ...]) -> list[Text]:
    """Draw received points in Braille dots. `points` are I and Q in turn."""
    cells = [[0] * _SCATTER_COLUMNS for _ in range(_SCATTER_ROWS)]
    for i, q in zip(points[::2], points[1::2], strict=False):
        if max(abs(i), abs(q)) < _SCATTER_REACH:
            column, x = divmod(int((i / _SCATTER_REACH + 1) * _SCATTER_COLUMNS), 2)
            row, y = divmod(int((1 - q / _SCATTER_REACH) * _SCATTER_ROWS * 2), 4)
            cells[min(row, _SCATTER_ROWS - 1)][min(column, _SCATTER_COLUMNS - 1)] |= _BRAILLE_DOTS[y][x]
    return [Text("".join(chr(0x2800 + dots) if dots else " " for dots in row), "cyan") for row in cells]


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
        side = _SCATTER_COLUMNS + 2
        beside = width >= _LEAST_WIDTH + side
        if not view.points or not (beside or height > _HEIGHT + _SCATTER_ROWS):
            return self._figures(view, keys, min(width, MAX_WIDTH), height, warning)
        points = Group(section("Received points"), *_scatter(view.points))
        width = min(width - side if beside else width, MAX_WIDTH)
        if not beside:
            return Group(self._figures(view, keys, width, height - _SCATTER_ROWS - 1, warning), points)
        grid = Table.grid(Column(width=width + 2), Column(width=_SCATTER_COLUMNS))
        grid.add_row(Padding(self._figures(view, keys, width, height, warning), (0, 2, 0, 0)), points)
        return grid

    def _figures(self, view: ReceiverView, keys: list[str], width: int, height: int, warning: str) -> Group:
        status = self._status
        tally = status.tally()
        if tally.seconds >= self._tallies[-1].seconds + _SAMPLE_S and not status.is_paused:
            self._history.append(Summary.of(tally - self._tallies[-min(2, len(self._tallies))], status.config))
            self._tallies.append(tally)
        total = Summary.of(tally, status.config)
        recent = Summary.of(tally - self._tallies[0], status.config)
        requests = requests_in_words(total)
        incidents = [_incident_line(incident) for incident in reversed(view.incidents[-3:])]
        incidents = incidents or [Text("   only grants so far", "dim")]
        incidents += [Text()] * (3 - len(incidents))
        middle = (
            self._packets(recent.packets, total.packets)
            if recent.packets and total.packets
            else self._rates(recent, width)
        )
        if view.advised_delay:
            warning = round_trip_advice(status.plan.round_trip_s, view.advised_delay)
        else:
            warning = lateness_in_words(recent) or warning
        lines: list[Text | Rule] = [
            headline(status, view, width, view.mode),
            section(f"Sliding window: {counted(total.blocks, 'block')} delivered, {total.block_errors:,} wrong"),
            *self._window(view, width),
            section(f"Feedback: {requests}"),
            *incidents,
            *middle,
            section("History"),
            *self._histories(recent, total, width),
            Text(f" {warning}", AMBER) if warning else self._story(view),
            key_line(keys),
        ]
        reading = status.config.channel.snr_log_reading
        if reading:
            self._add_log_reading(lines, reading, width, height)
        for line in lines:
            if isinstance(line, Text):
                line.truncate(width)
        return Group(*lines)

    def _story(self, view: ReceiverView) -> Text:
        if not self._tells_story or self._status.phase != Phase.RUNNING:
            return Text()
        return Text(f" {story_of(view, self._status.config.decoder.threshold)}", "bold")

    @staticmethod
    def _add_log_reading(lines: list[Text | Rule], reading: str, width: int, height: int) -> None:
        """Insert how the SNR log was read, under the headline. On a short terminal the older events make room."""
        most_lines = 3 if height > _HEIGHT else 2
        parts = textwrap.wrap(printable(reading, 900), width - 2, max_lines=most_lines, placeholder=" …")
        too_many = max(len(lines) + len(parts) - max(height, _HEIGHT), 0)
        del lines[_LAST_INCIDENT + 1 - too_many : _LAST_INCIDENT + 1]
        lines[1:1] = [Text(f" {part}", "dim") for part in parts]

    def _window(self, view: ReceiverView, width: int) -> list[Text]:
        if self._status.phase == Phase.COMPILING:
            return [
                Text(),
                Text("   Compiling the decoder for this CPU. Only the first run takes long.", AMBER),
                Text(),
                Text(),
            ]
        decoder = self._status.config.decoder
        cell = min(max(42 // decoder.widest, 1), 7)
        room = max(width - cell * decoder.widest - 6, 12)
        blocks = Text(" ")
        figures = Text(" " * (room + 3))
        marks = view.delivered[-room:]
        blocks.append(" " * (room - len(marks)))
        for mark in marks:
            blocks.append(*(("✗", "bold red") if mark.wrong else _level(mark.mean_abs_llr)))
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
        checked = self._status.plan.payload.is_real_data or (view.mode in POLICIES and POLICIES[view.mode].repairs)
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

    def _histories(self, recent: Summary, total: Summary, width: int) -> list[Text]:
        room = max(width - 52, 1)
        history = list(self._history)[-room:]
        on_air = total.air_seconds is not None
        speed = attrgetter("goodput_bps" if on_air else "throughput_bps")
        if total.packets:
            speed = attrgetter("packets.goodput_bps")
        latency = attrgetter("latency_air_ms" if on_air else "latency_ms")

        def row(
            name: str,
            text: Callable[[Summary], str],
            height: Callable[[Summary], float | None],
            colour: str,
            top: float = 0,
        ) -> Text:
            heights = [height(part) for part in history]
            spark = _sparkline(heights, top or max((h or 0 for h in heights), default=0))
            line = Text(f" {name}")
            line.pad_right(24 - line.cell_len)
            return (
                line.append(f"{text(recent):>12} ", "bold")
                .append(spark.rjust(room), colour)
                .append(f" {text(total):>13}")
            )

        return [
            Text(f"{'now':>36} {f'last {room * _SAMPLE_S:.0f} s':>{room}} {'whole run':>13}", "dim"),
            row("correct R̃", lambda s: shown(s.correct_rate, ".4f"), lambda s: s.correct_rate, "green"),
            row(
                "goodput" if total.packets else "goodput on air" if on_air else "throughput",
                lambda s: bitrate(speed(s)),
                speed,
                "blue",
            ),
            row(
                "latency p50/p99, blocks",
                lambda s: percentiles(s.latency_blocks),
                lambda s: s.latency_blocks.p99,
                AMBER,
            ),
            row(
                "latency p50/p99, air ms" if on_air else "latency p50/p99, ms",
                lambda s: percentiles(latency(s)),
                lambda s: latency(s).p99,
                AMBER,
            ),
            row("raw BER", lambda s: error_rate(s.raw_ber), lambda s: s.raw_ber, "magenta", 0.4),
            row("decoded BER", lambda s: error_rate(s.ber), lambda s: _log_height(s.ber), "red", 5.7),
        ]
