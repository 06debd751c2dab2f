"""Run `--rate auto` and `--modulation auto` on a seeded zoo of 40 channels, each for a fixed air time.

    python demos/zoo.py --seed 2 --json after.json --against before.json

This is the benchmark for any change to `auto`. Tune on some seeds, and confirm on others.

*share* is the right bits delivered in that time, over the capacity of the channel in that time: BPSK's, or Shannon's
for `--modulation auto`. *resume* is from the end of an outage to the first delivery that can have heard it end.
"""

import argparse
import json
import logging
import math
import random
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from channel import bpsk_capacity, gaussian_capacity
from transceiver import run_link

BITS = 1_500_000  # that each channel could carry, which sets its symbol rate, and so the CPU time
MOST_SYMBOLS = 8_000_000  # so a weak channel carries fewer
NO_SIGNAL = -100.0  # as a log reads -inf
DELAYS = [{}, *({"round_trip": f"{ms}ms"} for ms in (20, 100, 300, 600)), {"feedback_delay": 3}]  # the last in blocks


def between(low, high, place):
    """Return the value that lies this share of the way from one end to the other, on a logarithmic scale."""
    return low * (high / low) ** place


# A family gives pairs of seconds and Es/N0. `place`, from 0 to 1, is spread evenly over its members.
def steady(rng, place, top, seconds):
    return [(0, -20 + 40 * place)]


def step(rng, place, top, seconds):
    levels = [top, top - rng.uniform(5, 20)]
    before, after = levels if place < 0.5 else levels[::-1]
    return [(0, before), (seconds * rng.uniform(0.2, 0.6), after)]


def outage(rng, place, top, seconds):
    start = rng.choice([0, seconds * rng.uniform(0.2, 0.5)])
    floor = rng.choice([NO_SIGNAL, top - 30])
    return [(0, top)] * (start > 0) + [(start, floor), (start + between(0.1, 30, place), top)]


def square(rng, place, top, seconds):
    half = between(0.05, seconds / 4, place)
    depth = rng.uniform(5, 25)
    return [(i * half, top - depth * (i % 2)) for i in range(math.ceil(seconds / half))]


def satellite(rng, place, top, seconds):
    return [(seconds * i / 200, top - (8 + 17 * place) * (1 - math.sin(math.pi * i / 200))) for i in range(200)]


def rayleigh(rng, place, top, seconds):
    coherence = between(0.005, 1, place)
    draws = math.ceil(seconds / coherence)
    return [(i * coherence, top - 5 + 10 * math.log10(rng.expovariate(1))) for i in range(draws)]


def walk(rng, place, top, seconds):
    points = [(0, top - 5)]
    for i in range(1, 400):
        level = points[-1][1] + rng.gauss(0, between(0.2, 2, place))
        points.append((seconds * i / 400, min(max(level, top - 20), top)))
    return points


FAMILIES = {steady: 5, step: 6, outage: 9, square: 4, satellite: 4, rayleigh: 8, walk: 4}


def zoo(seed):
    rng = random.Random(seed)
    for family, count in FAMILIES.items():
        delays = rng.sample(DELAYS, len(DELAYS))
        modulations = rng.sample(["bpsk", "auto"] * 5, 10) if count > 6 else rng.sample(["bpsk", "auto"], 2) * 3
        for i in range(count):
            place = i / (count - 1) if family in (steady, outage) else (i + rng.random()) / count
            top = rng.uniform(-3, 6) if modulations[i] == "bpsk" else rng.uniform(3, 22)
            seconds = between(12, 40, rng.random())
            points = family(rng, place, top, seconds)
            back = points[-1][0] if family is outage else None
            seconds += back - points[-2][0] if back else 0
            options = {"modulation": modulations[i], "block_size": rng.choice([1000, 2000]), **delays[i % len(delays)]}
            yield f"{family.__name__}-{i}", [*points, (seconds, points[-1][1])], back, options | {"seed": seed}


def size_up(points, modulation):
    """Return the channel's mean capacity in bits a symbol, and a symbol rate for it."""
    times, levels = np.array(points).T
    capacity = bpsk_capacity if modulation == "bpsk" else gaussian_capacity
    mean = float(np.average([capacity(level) for level in levels[:-1]], weights=np.diff(times)))
    return mean, round(min(BITS / mean, MOST_SYMBOLS) / times[-1])


def measure(points, back, options):
    seconds = points[-1][0]
    capacity, rate = size_up(points, options["modulation"])
    log = [(f"{at:.6f}s", level) for at, level in points]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "timeline.jsonl")
        summary = run_link(rate="auto", symbol_rate=rate, snr_trace=log, timeline=path, **options)
        rows = [json.loads(line) for line in path.read_text().splitlines()]
    delivered = [row for row in rows if row["event"] == "delivered" and row["end"] <= seconds * rate]
    good = [row for row in delivered if not (row["flagged"] or row["bit_errors"])]
    latencies = [(row["end"] - row["start"]) / rate for row in good]
    resume = None
    if back:
        first = next(row for row in rows if row["event"] == "first")
        heard = back * rate + first["arrives"] - first["end"]
        resume = min((row["end"] / rate for row in good if row["end"] > heard), default=seconds) - back
    return {
        "seconds": seconds,
        "symbol_rate": rate,
        "share": sum(row["bits"] for row in good) / (capacity * rate * seconds),
        "p99_s": float(np.percentile(latencies or [seconds], 99)),
        "resume_s": resume,  # the rest of the run, if it never did
        "lost_blocks": len(delivered) - len(good),
        "restarts": summary.retransmissions + summary.resyncs,
    }


def compare(results, earlier_runs):
    """Print how each channel fared against the best of some earlier runs of the same zoo, and against the last."""
    ratios = {}
    latency_ratios = []
    for result in results:
        earlier = [each for run in earlier_runs for each in run if each["name"] == result["name"]]
        ratios[result["name"]] = result["share"] / max(1e-9, *(each["share"] for each in earlier))
        latency_ratios.append(result["p99_s"] / earlier[-1]["p99_s"])
    worse = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items() if ratio < 0.95)
    print(f"below 0.95 of the best earlier share: {worse or 'none'}")
    print(
        f"p99 latency, as a geometric mean: {statistics.geometric_mean(latency_ratios):.2f} of the last earlier run's"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1, help="draws another zoo of the same families")
    parser.add_argument("--only", default="", help="the channels whose names begin so")
    parser.add_argument("--json", type=Path, help="write the results here")
    parser.add_argument("--against", type=Path, action="append", help="the JSON of an earlier run with this seed")
    arguments = parser.parse_args()
    logging.getLogger("transceiver").setLevel(logging.ERROR)
    results = []
    print("channel      Es/N0, dB     modulation     T  delay  air, s  share  p99, s  resume, s")
    for name, points, back, options in zoo(arguments.seed):
        if name.startswith(arguments.only):
            run = measure(points, back, options)
            results.append({"name": name, **options, **run})
            levels = [level for _, level in points]
            delay = options.get("round_trip", options.get("feedback_delay", 0))
            print(
                f"{name:12} {min(levels):4.0f} to {max(levels):3.0f}   {options['modulation']:10} "
                f"{options['block_size']:5} {delay:>6} {run['seconds']:7.1f} {run['share']:6.3f} {run['p99_s']:7.2f}",
                f"{run['resume_s']:10.2f}" if back else "",
            )
    print(f"mean share {np.mean([each['share'] for each in results]):.3f}, in {time.process_time():.0f} s of CPU")
    longest_wait = max(each["resume_s"] or 0 for each in results)
    lost = sum(each["lost_blocks"] for each in results)
    print(f"longest wait after an outage {longest_wait:.1f} s, {lost} blocks lost")
    if arguments.against:
        compare(results, [json.loads(path.read_text()) for path in arguments.against])
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
