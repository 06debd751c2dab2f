"""This module draws one run against time, from its --stats."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ...files.text import column_name
from ..formats.run_stats import Interval

_REQUESTS = (("repairs", "#a1d99b"), ("retransmissions", "#e6550d"), ("resyncs", "#3f007d"))  # apart in grey too


def plot_run(intervals: list[Interval]) -> Figure:
    def column(name: str) -> NDArray[np.float64]:
        return np.array([interval.get(column_name(name), np.nan) for interval in intervals], np.float64)

    on_air = bool(np.isfinite(column("elapsed_air_s")).all())
    elapsed = column("elapsed_air_s" if on_air else "elapsed_s")
    lengths = np.diff(elapsed, prepend=0)
    starts_again = (np.diff(column("session"), prepend=0) > 0) | (lengths < 0)  # sessions follow one another
    edges = np.cumsum([0, *np.where(starts_again, elapsed, lengths)])

    figure = Figure(figsize=(10, 8.5), layout="constrained")
    snr, rate, latency, requests = figure.subplots(4, sharex=True, height_ratios=(2, 3, 2, 1.6))
    # Over a log, `esn0_db` follows the channel. `heard_esn0_db` has the fades too, but waits for the deliveries.
    levels = column("esn0_db")
    follows_log = len(set(levels[np.isfinite(levels)])) > 1
    if not follows_log and np.isfinite(column("heard_esn0_db")).any():
        levels = column("heard_esn0_db")
    snr.stairs(levels, edges, baseline=None, color="black")
    snr.set(ylabel="Es/N0 (dB)")

    rate.stairs(np.nan_to_num(column("capacity")), edges, fill=True, color="0.85", label="capacity")
    if np.nanmax([0, *column("capacity")]) > 1:
        rate.stairs(
            column("gaussian_capacity"), edges, baseline=None, color="0.4", linewidth=0.7, label="log2(1 + SNR)"
        )
    rate.stairs(np.nan_to_num(column("correct_rate")), edges, baseline=None, color="C0", label="correct payload")
    wrong = column("block_errors") > 0
    if wrong.any():
        middles = (edges[1:] + edges[:-1])[wrong] / 2
        rate.plot(middles, 0 * middles, "x", color="C3", clip_on=False, label="wrong blocks")
    rate.set(ylabel="bits a symbol", ylim=(0, None))

    for percentile, colour, line in (("p99", "C1", "--"), ("p50", "C0", "-")):
        values = column(f"latency_air_ms_{percentile}" if on_air else f"latency_ms_{percentile}")
        latency.stairs(values, edges, baseline=None, color=colour, linestyle=line, label=percentile)
    latency.set(ylabel="latency (ms on air)" if on_air else "latency (ms)", ylim=(0, None))

    below = np.zeros(len(intervals))
    for name, colour in _REQUESTS:
        above = below + np.nan_to_num(column(name))
        requests.stairs(above, edges, baseline=below, fill=True, color=colour, label=name)
        below = above
    requests.set(
        ylabel="requests", xlabel="air time (s)" if on_air else "wall time (s)", ylim=(0, max(below.max(), 1) * 1.1)
    )
    requests.yaxis.set_major_locator(MaxNLocator(4, integer=True))

    for panel in (snr, rate, latency, requests):
        panel.grid(alpha=0.3)
        panel.margins(x=0)
    for panel in (rate, latency, requests):
        panel.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize="small", frameon=False, borderaxespad=0
        )
    figure.align_ylabels()
    return figure
