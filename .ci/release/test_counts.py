"""A seed keeps its data and its noise, so the paper's schedule counts what it counted."""

import os
import random

RUNS = """
from transceiver import run_link
result = [json.loads(run_link(**options).to_json()) for options in argument]
"""
# On a steady channel, `auto` now learns its overhead more slowly. Nothing else about it may differ.
RELEASED_BUDGET = """
from transceiver.protocol.receiver import budget
budget._WORK_OF_A_REPAIR, budget._BLOCKS_A_REVISION = 0, 1
"""
WALL_CLOCK = ("seconds", "throughput_bps", "latency_ms")


def random_link(rng):
    window, delay = rng.randint(1, 6), rng.choice([0, 0, 1, 4, 9, 24])
    options = {
        "block_size": rng.choice([64, 100, 333, 500]),
        "code_seed": rng.randint(1, 9),
        "seed": rng.randint(0, 10**6),
        "rate": rng.choice(["1/3", "1/3", "1/4", "1/2", "2/3"]),
        "ebn0": rng.uniform(0, 3),
        "blocks": 80,
        "window": window,
        "max_window": window + rng.choice([0, 1, 3]),
        "schedule": rng.choice(os.environ.get("RELEASE_SCHEDULES", "paper").split()),
        "iterations": rng.choice([3, 10]),
        "stop_ber": rng.choice([None, 1e-6]),
        "recovery": rng.choice(["none", "resync", "retransmit", "repeat"]),
        "failures": rng.randint(1, 3),
        "retries": rng.choice([0, 2, 16]),
        "feedback_delay": delay,
        "deadline": rng.choice([None, window + delay + rng.uniform(0, 9)]),
        "fade": [(rng.uniform(0, 60), rng.uniform(1, 9), rng.uniform(2, 12))],
        "rayleigh": rng.choice([None, None, None, 7]),
    }
    if rng.random() < 0.2:  # on a steady channel, because 0.1.0 stretched fades at this rate
        steady = {"ebn0": None, "esn0": rng.uniform(-5, 2), "fade": None, "rayleigh": None}
        options |= {"rate": "auto", "recovery": "repeat", **steady}
    return options


def corrected(options, before, now, release):
    """The figures of this run that docs/upgrading.md says were wrong."""
    if options["recovery"] == "repeat" and options["feedback_delay"]:  # repairs came before their requests could
        return before.keys() - {"blocks", "bits"}
    figures = set()
    if options["recovery"] == "repeat":  # those of the look-ahead were not charged
        assert 0.9 * before["effective_rate"] < now["effective_rate"] <= before["effective_rate"]
        figures = {"effective_rate", "correct_rate", "share_of_capacity", *["ebn0_db"] * (options["rate"] == "auto")}
    if release == "0.1.0":  # it counted blocks that passed their CRC
        assert now["missed_deadlines"] <= before["missed_deadlines"]
        figures.add("missed_deadlines")
    return figures


def test_counts_are_equal(old, new):
    rng = random.Random(1)
    links = [random_link(rng) for _ in range(int(os.environ.get("RELEASE_LINKS", "60")))]
    runs = old.evaluate(RUNS, links)
    for figure in ("extensions", "resyncs", "retransmissions", "repairs", "missed_deadlines"):
        assert any(run[figure] for run in runs), figure
    for options, before, now in zip(links, runs, new.evaluate(RELEASED_BUDGET + RUNS, links), strict=True):
        config = before.pop("config")
        assert {name: now["config"][name] for name in config} == config
        same = before.keys() - WALL_CLOCK - corrected(options, before, now, old.number)
        assert {name: now[name] for name in same} == {name: before[name] for name in same}, options


def test_the_fast_schedule_counts_the_same_through_stalls(old, new):
    """So a frame in stored results can still be traced."""
    near_the_waterfall = {"block_size": 500, "window": 6, "ebn0": 0.2, "blocks": 400, "recovery": "resync"}
    links = [near_the_waterfall, near_the_waterfall | {"max_window": 12}, near_the_waterfall | {"recovery": "none"}]
    for before, now in zip(old.evaluate(RUNS, links), new.evaluate(RUNS, links), strict=True):
        assert before["bit_errors"]
        assert (now["bit_errors"], now["mean_iterations"]) == (before["bit_errors"], before["mean_iterations"])


def test_presets_qam_and_the_air_clock_count_the_same(second, new):
    on_air = {"symbol_rate": "100k", "blocks": 300, "recovery": "retransmit"}
    links = [
        {**on_air, "preset": "low-latency", "ebn0": -0.1, "feedback_delay": "40ms", "deadline": "0.4s"},
        {**on_air, "preset": "near-capacity", "ebn0": -0.3, "blocks": 100},
        {**on_air, "block_size": 500, "modulation": "16qam", "rate": "1/2", "esn0": 14, "rayleigh": "30ms"},
        {**on_air, "block_size": 500, "ebn0": 1, "symbol_rate": "10M", "bitrate": "2M", "fade": ["20ms:1ms:9"]},
    ]
    for before, now in zip(second.evaluate(RUNS, links), new.evaluate(RUNS, links), strict=True):
        assert before["retransmissions"]
        same = before.keys() - {*WALL_CLOCK, "config"}
        assert {name: now[name] for name in same} == {name: before[name] for name in same}
