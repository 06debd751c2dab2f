"""This module draws a stretch of the timeline, as a sequence diagram with time running to the right."""

import math
from collections import Counter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...protocol.rows import DELIVERED, FIRST, REPAIR, REPAIR_REQUEST, REQUESTS, RESYNC, RETRANSMIT
from ..formats.timeline import Event
from .canvas import legend_below

# Heights in the diagram.
_TRANSMITTER = 3.0
_RECEIVER = 1.0
_DELIVERIES = 0.55
_BAR = 0.4
_LABEL_WIDTH = 0.008  # of the stretch, for each character
_ON_AIR: dict[str, dict[str, Any]] = {
    "first transmission": {"facecolor": "#c6dbef"},
    "abandoned by a restart": {"facecolor": "white", "hatch": "////"},
    "repair": {"facecolor": "#238b45"},
}
_REQUESTS = {REPAIR_REQUEST: ("#238b45", "-"), RETRANSMIT: ("#d94801", "--"), RESYNC: ("#6a51a3", "-.")}
_DELIVERY = ("o", "#08519c", "delivered")
_WRONG_DELIVERY = ("x", "#cb181d", "delivered wrong or flagged")


class _Diagram:
    def __init__(self, panel: Axes, unit: float, start: float, end: float) -> None:
        self._panel = panel
        self._unit = unit  # of the axis, for each symbol
        self._start = start
        self._end = end

    def label(self, time: float, height: float, text: str, room: float) -> None:
        if room > _LABEL_WIDTH * len(text) * (self._end - self._start) and self._start <= time <= self._end:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.8}
            self._panel.text(time * self._unit, height, text, ha="center", va="center", fontsize="small", bbox=box)

    def transmission(self, event: Event, name: str) -> None:
        start, end, flight = (time * self._unit for time in (event.start, event.end, event.arrives - event.end))
        style = _ON_AIR[name]
        shift = 0 if math.isnan(flight) else flight
        self._panel.barh(
            _TRANSMITTER, end - start, _BAR, start, align="edge", edgecolor="0.3", linewidth=0.5, label=name, **style
        )
        self._panel.fill(
            [start, end, end + shift, start + shift],
            [_TRANSMITTER] * 2 + [_RECEIVER] * 2,
            facecolor=style["facecolor"],
            edgecolor="0.6",
            linewidth=0.4,
            alpha=0.35,
        )
        self.label(
            (event.start + event.end) / 2, _TRANSMITTER + _BAR / 2, f"{event.block:.0f}", event.end - event.start
        )

    def request(self, event: Event) -> None:
        colour, dashes = _REQUESTS[event.event]
        times = [event.start * self._unit, event.end * self._unit]
        self._panel.plot(
            times, [_RECEIVER, _TRANSMITTER], dashes, color=colour, linewidth=1.8, label=event.event.replace("_", " ")
        )
        self._panel.plot(times[1], _TRANSMITTER - 0.05, "^", color=colour)

    def deliveries(self, events: list[Event]) -> None:
        """Draw deliveries. Those of one moment stand below each other."""
        together = Counter(event.end for event in events)
        below = Counter[float]()
        for event in events:
            step = min(0.16, 0.9 / together[event.end])
            marker, colour, name = _WRONG_DELIVERY if event.flagged or event.bit_errors else _DELIVERY
            height = _RECEIVER - 0.15 - step * below[event.end]
            self._panel.plot(event.end * self._unit, height, marker, color=colour, markersize=4, label=name)
            below[event.end] += 1
            if step > 0.1 or below[event.end] in (1, together[event.end]):
                room = (self._end - self._start) / len(together)
                text = f"{event.block:.0f}"
                self.label(
                    event.end - _LABEL_WIDTH * (len(text) + 1) / 2 * (self._end - self._start), height, text, room / 1.5
                )


def plot_sequence(events: list[Event], start: float, end: float) -> Figure:
    symbol_rate = events[0].symbol_rate
    unit, unit_name = (1000 / symbol_rate, "ms") if symbol_rate > 0 else (0.001, "thousands of symbols")
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    snr, panel = figure.subplots(2, sharex=True, height_ratios=(1, 3.4))
    diagram = _Diagram(panel, unit, start, end)
    on_air = [event for event in events if event.event in (FIRST, REPAIR)]
    restarts = [event for event in events if event.event in (RESYNC, RETRANSMIT)]
    for event in on_air:
        is_abandoned = any(restart.epoch > event.epoch and restart.block <= event.block for restart in restarts)
        name = "repair" if event.event == REPAIR else "abandoned by a restart" if is_abandoned else "first transmission"
        diagram.transmission(event, name)
    for event in events:
        if event.event in REQUESTS:
            diagram.request(event)
    diagram.deliveries([event for event in events if event.event == DELIVERED])

    times = [time * unit for event in on_air for time in (event.start, event.end)]
    snr.plot(times, [event.esn0_db for event in on_air for _ in range(2)], color="black", linewidth=1.2)
    snr.set(ylabel="Es/N0 (dB)")
    snr.grid(alpha=0.3)
    snr.margins(y=0.2)
    for height in (_TRANSMITTER, _RECEIVER):
        panel.axhline(height, color="black", linewidth=1)
    panel.set_yticks([_TRANSMITTER + _BAR / 2, _RECEIVER, _DELIVERIES], ["transmitter", "receiver", "deliveries"])
    room = 0.01 * (end - start)
    panel.set(xlabel=f"air time ({unit_name})", xlim=((start - room) * unit, (end + room) * unit), ylim=(-0.15, 3.55))
    handles, texts = panel.get_legend_handles_labels()
    legend_below(figure, dict(zip(texts, handles, strict=True)))
    return figure
