"""These labels tell curves apart in tables and plots."""

from collections.abc import Collection, Iterable

from ...code.choices import BLOCKWISE, PAIRS, REPETITION
from ...decoder.decoder_config import EXACT, DecoderConfig
from ...options.code_options import FILE_OPTIONS, names_a_file
from ...options.definitions import OWN_CODE_OPTIONS
from ...options.link_config import usual_threshold
from ...options.presets import PRESETS
from ...own_code.holder import without_digest
from .point_result import PointResult, curve_of

_OF_ANOTHER_CODE = {"component", "permutors", "parity_memory", "information_memory", "delays"}
_RECOVERIES = {"none": "no recovery", "retransmit": "retransmission", "repeat": "selective repeat"}
_WORDS = {
    "arithmetic": "{} arithmetic",
    "block_size": "T = {}",
    "blocks": "L = {}",
    "braiding": "{} braiding",
    "max_window": "extension to {}",
    "modulation": "{}",
    "permutors": "{} permutors",
    "redundancy": "{}",
    "schedule": "{} schedule",
    "span": "τ = {}",
    "stop_ber": "γ = {}",
    "threshold": "θ = {}",
    "window": "w = {}",
}


def _followers(curve: dict[str, str]) -> dict[str, str]:
    """Return the values that θ, w_max, τ and the redundancy take from other options, if they are not given."""
    usual = DecoderConfig(window=int(curve.get("window", 1))).resolved()
    threshold = usual_threshold(curve.get("modulation", "bpsk"))
    has_pairs = curve.get("recovery") == "repeat" and curve.get("arithmetic") == EXACT
    return {
        "threshold": f"{threshold:g}",
        "max_window": str(usual.max_window),
        "span": str(usual.span),
        "redundancy": PAIRS if has_pairs else REPETITION,
    }


def _preset_of(curve: dict[str, str]) -> str | None:
    matching = (name for name, options in PRESETS.items() if all(curve.get(k) == str(v) for k, v in options.items()))
    return next(matching, None)


def _curves(keys: Iterable[str]) -> dict[str, dict[str, str]]:
    """Return the options of each key, but for the SNR."""
    curves = {
        key: {"braiding": BLOCKWISE, "arithmetic": EXACT, "redundancy": REPETITION} | curve_of(key) for key in keys
    }
    for name in FILE_OPTIONS:  # a digest tells a reader nothing
        digests = sorted({curve[name] for curve in curves.values() if names_a_file(name, curve.get(name))})
        for curve in (curve for curve in curves.values() if curve.get(name) in digests):
            curve[name] = f"own-{digests.index(curve[name]) + 1}" if len(digests) > 1 else "own"
    return curves


def _varying(curves: Collection[dict[str, str]]) -> list[str]:
    names = {name for curve in curves for name in curve}
    for name in _followers({}):
        if all(curve.get(name) == _followers(curve)[name] for curve in curves):
            names.discard(name)
    return sorted(name for name in names if len({curve.get(name) for curve in curves}) > 1)


def varying_options(keys: Iterable[str]) -> list[str]:
    """Return the options that differ between the keys, but for the SNR and for those which only follow another."""
    return _varying(_curves(keys).values())


def _beside_its_preset(curve: dict[str, str], names: list[str]) -> list[str]:
    """Leave out the options for which the curve's preset already stands."""
    preset = _preset_of(curve)
    return [name for name in names if name in curve and not (preset and name in PRESETS[preset])]


def labels(keys: Iterable[str]) -> dict[str, str]:
    """Return, for each key, the options other than the SNR that tell it from the others, as a user would type them."""
    curves = _curves(keys)
    varying = _varying(curves.values())
    found = {}
    for key, curve in curves.items():
        options = [f"{name}={curve[name]}" for name in _beside_its_preset(curve, varying)]
        found[key] = " ".join(filter(None, [_preset_of(curve), *options]))
    return found


def _in_words(name: str, curve: dict[str, str]) -> str:
    value = curve[name]
    if name == "recovery":
        return _RECOVERIES.get(value, value)
    if name in ("max_window", "span") and curve.get("max_window") == curve.get("window"):
        return "no extension" if name == "max_window" else ""
    return _WORDS.get(name, name.replace("_", " ") + " {}").format(value)


def _code_in_words(curve: dict[str, str]) -> str:
    is_papers = curve["braiding"] == BLOCKWISE and not curve.keys() & _OF_ANOTHER_CODE
    return _preset_of(curve) or ("the paper's code" if is_papers else "")


def _drop_needless_digests(option: str, curves: list[dict[str, str]]) -> None:
    names = {curve[option] for curve in curves}
    if len(set(map(without_digest, names))) == len(names):
        for curve in curves:
            curve[option] = without_digest(curve[option])


def legend_labels(keys: Iterable[str]) -> dict[str, str]:
    """Return the labels in words, for a legend.

    The code is named if it differs from curve to curve, or if nothing does.
    """
    curves = _curves(keys)
    varying = _varying(curves.values())
    # A frame's length is named only if nothing else tells the curves apart.
    without_length = [name for name in varying if name != "blocks"]
    distinct_curves = {tuple(curve.items()) for curve in curves.values()}
    told_apart = {tuple(curve.get(name) for name in without_length) for curve in curves.values()}
    if len(told_apart) == len(distinct_curves):
        varying = without_length
    names_the_code = len({_code_in_words(curve) for curve in curves.values()}) > 1 or not varying
    for option in OWN_CODE_OPTIONS:
        _drop_needless_digests(option, [curve for curve in curves.values() if option in curve])
    found = {}
    for key, curve in curves.items():
        code = _code_in_words(curve) if names_the_code else ""
        names = [name for name in _beside_its_preset(curve, varying) if not (code and name == "braiding")]
        words = [code, *(_in_words(name, curve) for name in names)]
        found[key] = ", ".join(filter(None, words)) or "braided code"
    return found


def curves_of(results: list[PointResult]) -> dict[str, list[PointResult]]:
    names = labels(result.identity for result in results)
    curves: dict[str, list[PointResult]] = {}
    for result in results:
        curves.setdefault(names[result.identity], []).append(result)
    return curves
