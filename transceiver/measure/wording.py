"""This module words figures as people read them."""

from .histogram import Latency

UNKNOWN = "-"


def shown(value: float | None, form: str = ".3g") -> str:
    return UNKNOWN if value is None else format(value, form)


def counted(count: int | None, noun: str) -> str:
    return f"{shown(count, ',')} {noun}" + ("" if count == 1 else "s")


def error_rate(value: float | None) -> str:
    return "0" if value == 0 else shown(value, ".3f" if (value or 0) >= 0.01 else ".1e")


def bitrate(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    if value < 1000:
        return f"{value:.3g} b/s"
    return f"{value / 1e6:.2f} Mb/s" if value >= 1e6 else f"{value / 1e3:.1f} kb/s"


def percentiles(latency: Latency) -> str:
    return f"{shown(latency.p50, 'g')}/{shown(latency.p99, 'g')}"
