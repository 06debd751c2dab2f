"""Telling curves apart in tables and plots."""

from collections.abc import Iterable

from ..code.choices import BLOCKWISE
from ..decoder.decoder_config import EXACT, DecoderConfig
from ..options.code_options import FILE_OPTIONS, names_a_file
from ..options.link_config import usual_threshold
from ..options.presets import PRESETS
from .outcome import Outcome, curve_of


def _followers(curve: dict[str, str]) -> dict[str, str]:
    """The values that these options take from others, if they are not given."""
    usual = DecoderConfig(window=int(curve.get("window", 1))).resolved()
    threshold = usual_threshold(curve.get("modulation", "bpsk"))
    return {"threshold": f"{threshold:g}", "max_window": str(usual.max_window), "span": str(usual.span)}


def _label(curve: dict[str, str], names: list[str]) -> str:
    """A preset's name stands for its options."""
    words = []
    names = [name for name in names if name in curve]
    for preset, options in PRESETS.items():
        if all(curve.get(name) == str(value) for name, value in options.items()):
            words = [preset]
            names = [name for name in names if name not in options]
    return " ".join([*words, *(f"{name}={curve[name]}" for name in names)])


def labels(keys: Iterable[str]) -> dict[str, str]:
    """For each key, the options other than the SNR that tell it from the others."""
    curves = {key: {"braiding": BLOCKWISE, "arithmetic": EXACT} | curve_of(key) for key in keys}
    for name in FILE_OPTIONS:  # a digest tells a reader nothing
        digests = sorted({curve[name] for curve in curves.values() if names_a_file(name, curve.get(name))})
        for curve in (curve for curve in curves.values() if curve.get(name) in digests):
            curve[name] = f"own-{digests.index(curve[name]) + 1}" if len(digests) > 1 else "own"
    names = {name for curve in curves.values() for name in curve}
    for name in _followers({}):
        if all(curve.get(name) == _followers(curve)[name] for curve in curves.values()):
            names.discard(name)
    varying = sorted(name for name in names if len({curve.get(name) for curve in curves.values()}) > 1)
    return {key: _label(curve, varying) for key, curve in curves.items()}


def curves_of(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    names = labels(outcome.identity for outcome in outcomes)
    curves: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        curves.setdefault(names[outcome.identity], []).append(outcome)
    return curves
