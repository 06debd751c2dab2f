"""This module draws a run's packets against time, from its --packet-log."""

import numpy as np
from matplotlib.figure import Figure

from ...protocol.packet_fates import DELIVERED, DIRECTIONS, DROPPED, EXPIRED, FATES, FORWARD, LOST, REFUSED, REPLY
from ..formats.packet_log import PacketRows

_BINS = 120
_NAMES = {FORWARD: "forward", REPLY: "replies"}
_COLOURS = {DELIVERED: "#9ecae1", DROPPED: "#e6550d", EXPIRED: "#fdae6b", LOST: "#3f007d", REFUSED: "#31a354"}


def plot_packets(log: PacketRows) -> Figure:
    directions = [direction for direction in DIRECTIONS if any(direction == known for known, _ in log)]
    figure = Figure(figsize=(10, 3.6 + 2 * len(directions)), layout="constrained")
    latency, *panels = figure.subplots(1 + len(directions), sharex=True, height_ratios=(3, *[2] * len(directions)))
    first = min(rows.offered_s.min() for rows in log.values())
    last = max(rows.offered_s.max() for rows in log.values())
    edges = np.linspace(first, max(last, first + 1), _BINS + 1)

    for direction, colour in zip(DIRECTIONS, ("C0", "0.45"), strict=True):
        rows = log.get((direction, DELIVERED))
        if rows is not None:
            milliseconds = 1000 * (rows.ended_s - rows.offered_s)
            latency.plot(
                rows.offered_s, milliseconds, ".", color=colour, ms=3, label=_NAMES[direction], rasterized=True
            )
    latency.set(ylabel="latency (ms)", ylim=(0, None))
    if not latency.lines:
        latency.text(0.5, 0.5, "this end delivered no packet", ha="center", transform=latency.transAxes)

    for direction, panel in zip(directions, panels, strict=True):
        below = np.zeros(_BINS)
        for fate in (fate for fate in FATES if (direction, fate) in log):
            rows = log[direction, fate]
            above = below + np.histogram(rows.offered_s, edges, weights=rows.packets)[0] / (edges[1] - edges[0])
            label = f"{rows.packets.sum():,.0f} {fate}"
            panel.stairs(above, edges, baseline=below, fill=True, color=_COLOURS[fate], label=label)
            below = above
        panel.set(ylabel=f"{_NAMES[direction]} (packets/s)")
    panels[-1].set(xlabel="when it was offered (s)")

    for panel in (latency, *panels):
        panel.grid(alpha=0.3)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0, markerscale=3
            )
    figure.align_ylabels()
    return figure
