"""Every kind of link, drawn by Hypothesis. A new option joins here."""

import math
from fractions import Fraction

from auditor import BITS
from hypothesis import strategies as st

SYMBOL_RATE = 128_000  # a power of two times 1,000, so that times in seconds are exact


def seconds(symbols):
    return f"{symbols / SYMBOL_RATE!r}s"


@st.composite
def links(draw, *, fixed=False, bitrates=True, outages=True):
    size = draw(st.sampled_from([96, 200]))
    window = draw(st.integers(2, 4))
    modulation = draw(st.sampled_from(["bpsk", "bpsk", "bpsk", "qpsk", "16qam", *["auto"] * (not fixed)]))
    rate = (
        "auto" if modulation == "auto" else draw(st.sampled_from(["1/3", "1/2", "3/4", "1/5", *["auto"] * (not fixed)]))
    )
    length = size * 3 if rate == "auto" else math.ceil(round(size / Fraction(rate)) / BITS[modulation])
    snr = {"bpsk": 0, "qpsk": 3, "16qam": 9, "auto": 9}[modulation] + draw(st.integers(-3, 4))

    def time(blocks):
        return seconds(blocks * length) if draw(st.booleans()) and not fixed else blocks

    options = {
        "block_size": size,
        "rate": rate,
        "modulation": modulation,
        "symbol_rate": SYMBOL_RATE,
        "seed": draw(st.integers(0, 999)),
        "window": window,
        "max_window": window + draw(st.sampled_from([0, 0, 2])),
        "schedule": draw(st.sampled_from(["fast", "fast", "fast", "fast", "paper", "cleared"])),
        "iterations": 5,
        "arithmetic": draw(st.sampled_from(["exact", "exact", "int16"])),
        "recovery": "repeat" if rate == "auto" else draw(st.sampled_from(["none", "resync", "retransmit", "repeat"])),
        "failures": draw(st.integers(1, 3)),
        "retries": draw(st.sampled_from([0, 2])),
        "margin": draw(st.sampled_from([None, 1.5])) if rate == "auto" else None,
    }
    options["look_back"] = draw(st.sampled_from([0, 0, 0, 2]))
    options["redundancy"] = draw(st.sampled_from([None, "repetition", *["pairs"] * (options["arithmetic"] == "exact")]))
    braidings = [{}, {}, {}, {"information_memory": 1, "parity_memory": window - 1}, {"braiding": "bitwise"}]
    own_delays = [[k % 2 for k in range(size)], [0] * size, [1] * size, [1 + k % (window - 1) for k in range(size)]]
    braidings += [{"delays": own_delays}, {"braiding": "tight"} if size % 16 else {}]  # which spares a compilation
    options |= draw(st.sampled_from(braidings))
    delay = draw(st.sampled_from([0, 1, 3, 12]))
    forward = 0
    match draw(st.sampled_from(["return flight", "round trip", "both"])):
        case "return flight":
            options["feedback_delay"] = time(delay)
        case "round trip":
            options["round_trip"] = time(delay)
            forward = delay / 2
        case "both":
            options["feedback_delay"] = time(delay)
            forward = 2
            options["round_trip"] = (
                seconds((delay + 2) * length) if isinstance(options["feedback_delay"], str) else delay + 2
            )
    fill = draw(st.sampled_from([0, 0, 0.7, 2.3])) if bitrates else 0
    if fill:
        options["bitrate"] = size * SYMBOL_RATE / (fill * length)
    if draw(st.booleans()):
        options["deadline"] = time(math.ceil((window + 1) * max(fill, 1) + forward) + draw(st.integers(0, 20)))

    match draw(st.sampled_from(["steady", "fade", "rayleigh", *["outage", "return"] * outages])):
        case "return":
            lost = draw(st.integers(0, 20))
            back = lost + draw(st.integers(1, 100))
            steps = ((0, snr), (lost + 0.5, draw(st.sampled_from([-15, -100]))), (back + 1, snr), (back + 150, snr))
            return options | {"snr_trace": [(seconds(t * length), db) for t, db in steps]}
        case "outage":
            good = draw(st.integers(60, 90)) * max(fill, 1)
            bad = draw(st.integers(1, 60))
            return options | {
                "snr_trace": [(seconds(t * length), db) for t, db in ((0, snr), (good, -15), (good + bad, -15))]
            }
        case "fade":
            options["fade"] = [(time(draw(st.integers(0, 70))), time(draw(st.sampled_from([0.5, 1, 2, 4, 9]))), 12)]
        case "rayleigh":
            options["rayleigh"] = time(draw(st.integers(4, 9)))
    return options | {"esn0": snr, "blocks": 70}
