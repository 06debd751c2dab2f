import pytest
from helpers import read_json

from transceiver.options.link_config import LinkConfig
from transceiver.study import benchmark


@pytest.mark.slow
def test_the_benchmark_reports_every_case_and_operating_point(cli, monkeypatch):
    for options in (*benchmark.OPERATING_POINTS, *benchmark.DECODERS):
        assert LinkConfig.from_options(**options).decoder.arithmetic == options.get("arithmetic", "exact")
    monkeypatch.setattr(
        benchmark, "OPERATING_POINTS", benchmark.OPERATING_POINTS[:8]
    )  # the rest would compile more kernels
    monkeypatch.setattr(benchmark, "DECODERS", benchmark.DECODERS[:1])
    monkeypatch.setattr(benchmark, "CASES", ((500, 6),))
    monkeypatch.setattr(benchmark, "_BITS_A_TURN", 100_000)
    monkeypatch.setattr(benchmark, "_STEPS_A_TURN", 100_000)
    monkeypatch.setattr(benchmark, "_TURN_S", 0.01)
    status, out, _ = cli("bench --rounds 1 --summary s.json")
    figures = read_json("s.json")
    assert (status, figures["format"], figures["cases"][0]["block_size"]) == (0, 1, 500)
    assert [link["options"] for link in figures["links"]] == list(benchmark.OPERATING_POINTS)
    assert figures["decoders"][0]["decoder_bps"] > 0
    assert "--preset near-capacity --rate auto --esn0 -3" in out
