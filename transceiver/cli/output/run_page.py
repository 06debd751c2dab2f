"""This module writes `--report`: one HTML page that can be mailed, with no script and nothing to fetch."""

import base64
import datetime
import html
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from ... import __version__
from ...files.text import printable
from ...files.writing import write_file
from ...measure.history import RunHistory
from ...measure.status import Status
from ...measure.summary import Summary, in_words
from ...measure.tally import Tally
from ...measure.wording import counted
from ...options.channel_options import block_symbols
from ...options.definitions import OPTIONS
from ...study.formats.run_stats import interval_of
from ...study.statistics.latencies import latencies_of_run
from .row_writers import stats_row

_LONGEST_TEXT = 900
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; color: #222; }
h1 { font-size: 1.6em; overflow-wrap: anywhere; } h2 { font-size: 1.25em; margin-top: 1.8em; }
table { border-collapse: collapse; } tr { border-top: 1px solid #ddd; }
th, td { text-align: left; vertical-align: top; padding: .25em 1.2em .25em 0; overflow-wrap: anywhere; }
th { white-space: nowrap; } td { min-width: 8em; } img { max-width: 100%; } p, td + td { color: #555; }
"""
_TERMS = (
    "The effective rate, R̃, is the information bits delivered for each symbol sent. Goodput counts only the bits of "
    "correct blocks that came in time. Half the latencies are at most p50, and 99% are at most p99."
)


def _text(value: object) -> str:
    return html.escape(printable(value, _LONGEST_TEXT))


def _table(rows: Iterable[Iterable[object]]) -> str:
    """Return a table in which the first cell of each row is its heading."""
    lines = []
    for heading, *cells in rows:
        lines.append(f"<tr><th>{_text(heading)}</th>{''.join(f'<td>{_text(cell)}</td>' for cell in cells)}</tr>")
    return "<table>\n" + "\n".join(lines) + "\n</table>"


def _picture(png: bytes, description: str) -> str:
    return f'<img alt="{_text(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _setting_in_words(name: str, value: Any) -> str:
    if name == "snr_trace":
        return f"a log of {counted(len(value), 'row')}"
    if name == "fade":
        return ", ".join(":".join(f"{part:g}" if isinstance(part, float) else part for part in fade) for fade in value)
    if name in ("permutors", "delays") and not isinstance(value, str):
        return "from a file"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _settings(summaries: Mapping[str, Summary]) -> list[tuple[str, str, str]]:
    """Return the flag, the value and the meaning of each option in force. Where lanes differ, each is given."""
    rows = []
    for name, option in OPTIONS.items():
        values = {lane: summary.config.get(name) for lane, summary in summaries.items()}
        words = {lane: _setting_in_words(name, value) for lane, value in values.items() if value not in (None, [])}
        if len(set(words.values())) > 1:
            rows.append((option.flag, "; ".join(f"{lane}: {text}" for lane, text in words.items()), option.help))
        elif words:
            rows.append((option.flag, next(iter(words.values())), option.help))
    return rows


def _title(status: Status) -> str:
    situation = status.situation
    subject = situation.file.name if situation.file is not None else f"a {status.plan.payload.name} stream"
    return f"transceiver: {subject}" + (f", at the {situation.role}" if situation.role else "")


class RunPage:
    """This follows a run, or the lanes of `compare`, and writes its page. It owns their histories."""

    def __init__(self, name: str) -> None:
        from ...study.plots import canvas  # noqa: F401  # now, so that a missing extra is named before the run

        self._name = name
        self._lanes: dict[str, Status] = {}
        self._histories: dict[str, RunHistory] = {}

    def follow(self, lanes: Mapping[str, Status]) -> None:
        """Begin to follow a run, before it starts. Each status is under its lane's title, which may be empty.

        A session that continues earlier ones continues their history too.
        """
        self._lanes = dict(lanes)
        for lane, status in lanes.items():
            if lane not in self._histories or not status.earlier.seconds:
                self._histories[lane] = RunHistory(block_symbols(status.config.code, status.config.stream))
            status.report_at(self._histories[lane])

    def write(self) -> None:
        tallies = {lane: status.tally() for lane, status in self._lanes.items()}
        summaries = {lane: self._lanes[lane].whole_summary(tally) for lane, tally in tallies.items()}
        first = next(iter(self._lanes.values()))
        written = datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
        peers = "".join(f" The {peer.role} was at {peer.address}." for peer in first.situation.peers)
        parts = [
            f"<h1>{_text(_title(first))}</h1>",
            f"<p>Written by version {__version__}, {written}.{_text(peers)}</p>",
        ]
        for lane, summary in summaries.items():
            of_lane = f": {_text(lane)}" if lane else ""
            parts += [f"<h2>Summary{of_lane}</h2>", _table(in_words(summary).items())]
            parts += [f"<h2>The run over time{of_lane}</h2>", self._history_picture(lane, tallies[lane])]
        parts += ["<h2>Latency distribution</h2>", self._latency_picture(tallies), f"<p>{_TERMS}</p>"]
        parts += ["<h2>Settings</h2>", _table(_settings(summaries))]
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
            f"<title>{_text(_title(first))}</title><style>{_STYLE}</style>"
        )
        body = "\n".join(parts)
        page = f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n<body>\n{body}\n</body>\n</html>\n'
        write_file(self._name, page.encode())

    def _history_picture(self, lane: str, tally: Tally) -> str:
        from ...study.plots import canvas, run

        if not tally.air_symbols:
            return "<p>The run ended before it had decided a block.</p>"
        samples = [sample for sample in self._histories[lane].samples if sample.air_symbols < tally.air_symbols]
        totals = [Tally(carries_packets=tally.carries_packets), *samples, tally]
        rows = [stats_row(1, later, earlier, self._lanes[lane]) for earlier, later in pairwise(totals)]
        figure = run.plot_run([interval_of(row) for row in rows])
        return _picture(canvas.image_of(figure, "png"), "SNR, rate, latency and requests against time")

    def _latency_picture(self, tallies: Mapping[str, Tally]) -> str:
        from ...study.plots import canvas, latency

        curves = [latencies_of_run(lane or "this run", tally) for lane, tally in tallies.items()]
        if not any(curve.milliseconds or curve.blocks for curve in curves):
            return "<p>Nothing was delivered, so there is no latency.</p>"
        figure = latency.plot_latency_cdf(curves, canvas.Canvas()).figure
        return _picture(canvas.image_of(figure, "png"), "The share of deliveries that came later than each latency")
