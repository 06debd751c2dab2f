"""A seed keeps its data and its noise, so the releases' uniform schedule counts what it counted."""

import os
import random

RUNS = """
from transceiver import run_link
result = [json.loads(run_link(**options).to_json()) for options in argument]
"""
WALL_CLOCK = ("seconds", "throughput_bps", "latency_ms")
OVER_THE_SYMBOLS_COUNTED = ("capacity", "gaussian_capacity", "heard_esn0_db", "share_of_capacity")


def random_link(rng):
    window = rng.randint(1, 6)
    delay = rng.choice([0, 0, 1, 4, 9, 24])
    return {
        "block_size": rng.choice([64, 100, 333, 500]),
        "code_seed": rng.randint(1, 9),
        "seed": rng.randint(0, 10**6),
        "rate": rng.choice(["1/3", "1/3", "1/4", "1/2", "2/3"]),
        "ebn0": rng.uniform(0, 3),
        "blocks": 80,
        "window": window,
        "max_window": window + rng.choice([0, 1, 3]),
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


def uniform_runs(version, links):
    return version.evaluate(RUNS, [options | {"schedule": version.uniform} for options in links])


def corrected(options, before, now, release):
    """The figures of this run that docs/upgrading.md says were wrong."""
    if release == "0.4.0":
        return set()
    figures = set(OVER_THE_SYMBOLS_COUNTED)
    if options["recovery"] == "repeat":  # the repairs of the look-ahead are not charged, and once none were
        figures |= {"effective_rate", "correct_rate"}
        assert now["effective_rate"] >= 0.9 * before["effective_rate"] or options["feedback_delay"]
    if release == "0.3.0":
        return figures
    if options["recovery"] == "repeat" and options["feedback_delay"]:  # repairs came before their requests could
        return before.keys() - {"blocks", "bits"}
    if options["rate"] in ("1/2", "2/3") and options["recovery"] != "repeat":  # they missed some stalls
        return before.keys() - {"blocks", "bits"}
    if release == "0.1.0":  # it counted blocks that passed their CRC
        assert now["missed_deadlines"] <= before["missed_deadlines"]
        figures.add("missed_deadlines")
    return figures


def test_counts_are_equal(old, new):
    rng = random.Random(1)
    links = [random_link(rng) for _ in range(int(os.environ.get("RELEASE_LINKS", "60")))]
    as_they_were = [options | {"redundancy": "repetition"} for options in links]  # repairs now send pairs by default
    runs = uniform_runs(old, links)
    for figure in ("extensions", "resyncs", "retransmissions", "repairs", "missed_deadlines"):
        assert any(run[figure] for run in runs), figure
    for options, before, now in zip(links, runs, uniform_runs(new, as_they_were), strict=True):
        config = before.pop("config") | {"schedule": new.uniform}
        assert {name: now["config"][name] for name in config} == config
        same = before.keys() - WALL_CLOCK - corrected(options, before, now, old.number)
        assert {name: now[name] for name in same} == {name: before[name] for name in same}, options


def test_with_no_option_a_seed_meets_the_same_noise(old, new):
    links = [{"blocks": 5, "ebn0": 2}, {"blocks": 5, "ebn0": 2, "seed": 7}]
    before, now = ([run["raw_ber"] for run in version.evaluate(RUNS, links)] for version in (old, new))
    assert now == before
    assert len(set(now)) == 2


def assert_same_counts(old, new, links):
    for before, now in zip(uniform_runs(old, links), uniform_runs(new, links), strict=True):
        assert before["retransmissions"]
        same = before.keys() - {*WALL_CLOCK, *OVER_THE_SYMBOLS_COUNTED, "config"}
        if before["missed_deadlines"]:  # late blocks were counted in it
            same.remove("goodput_bps")
        assert {name: now[name] for name in same} == {name: before[name] for name in same}


def test_presets_qam_and_the_air_clock_count_the_same(since_0_2, new):
    on_air = {"symbol_rate": "100k", "blocks": 300, "recovery": "retransmit", "iterations": 6}
    links = [
        {**on_air, "preset": "low-latency", "ebn0": -0.1, "feedback_delay": "40ms", "deadline": "0.4s"},
        {**on_air, "preset": "near-capacity", "ebn0": -0.3, "blocks": 100},
        {**on_air, "block_size": 500, "modulation": "16qam", "rate": "1/2", "esn0": 14, "rayleigh": "30ms"},
        {**on_air, "block_size": 500, "ebn0": 1, "symbol_rate": "10M", "bitrate": "2M", "fade": ["20ms:1ms:9"]},
    ]
    assert_same_counts(since_0_2, new, links)


def test_coupled_codes_int16_and_a_round_trip_count_the_same(since_0_3, new):
    small = {"block_size": 200, "window": 6, "max_window": 8, "ebn0": 0.6, "blocks": 200, "iterations": 6}
    links = [
        {**small, "recovery": "retransmit", "parity_memory": 2, "information_memory": 1, "fade": [(50, 3, 5)]},
        {**small, "recovery": "retransmit", "braiding": "bitwise"},
        {**small, "recovery": "retransmit", "arithmetic": "int16", "symbol_rate": "100k", "round_trip": "30ms"},
    ]
    assert_same_counts(since_0_3, new, links)


def test_a_link_below_rate_one_third_counts_the_same(since_0_3, new):
    """Past its 3T coded bits, a block repeats them, unless the link has repairs or `--redundancy` says otherwise."""
    weak = {"block_size": 200, "window": 6, "ebn0": 0.4, "blocks": 150, "iterations": 6, "recovery": "retransmit"}
    links = [{**weak, "rate": "1/6"}, {**weak, "rate": "2/9", "modulation": "qpsk"}]
    assert_same_counts(since_0_3, new, links)
