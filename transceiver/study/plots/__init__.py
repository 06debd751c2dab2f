"""This package draws figures with matplotlib, which the `plot` extra installs.

canvas.py                          makes, styles and saves a figure
results.py                         chooses the drawing for a sweep's results
curves.py, bounds.py               figures against SNR, and the theory beside them
latency.py                         the distribution of latency, and its trade-off against rate
diagnostics.py                     bursts, errors by block, the two-state model, and one frame
run.py, sequence.py, packets.py    one run against time, from its statistics, its timeline or its packet log
"""

import importlib.util

from ...base.errors import missing_extra

if importlib.util.find_spec("matplotlib") is None:
    raise missing_extra("plot", "drawing")
