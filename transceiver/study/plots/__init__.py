"""Figures, drawn with matplotlib (the `plot` extra)."""

import importlib.util

from ...base.errors import missing_extra

if importlib.util.find_spec("matplotlib") is None:
    raise missing_extra("plot", "drawing")
