from helpers import read_json

from transceiver.options.link_config import LinkConfig
from transceiver.study import bench


def test_the_benchmark_reports_every_case_and_operating_point(cli, monkeypatch):
    for options in (*bench.OPERATING_POINTS, *bench.DECODERS):
        assert LinkConfig.from_options(**options).decoder.arithmetic == options.get("arithmetic", "exact")
    monkeypatch.setattr(bench, "OPERATING_POINTS", bench.OPERATING_POINTS[:8])  # the rest would compile more kernels
    monkeypatch.setattr(bench, "DECODERS", bench.DECODERS[:1])
    monkeypatch.setattr(bench, "CASES", ((500, 6),))
    monkeypatch.setattr(bench, "_BITS_A_TURN", 100_000)
    monkeypatch.setattr(bench, "_STEPS_A_TURN", 100_000)
    monkeypatch.setattr(bench, "_TURN_S", 0.01)
    status, out, _ = cli("bench --rounds 1 --summary s.json")
    figures = read_json("s.json")
    assert (status, figures["format"], figures["cases"][0]["block_size"]) == (0, 1, 500)
    assert [link["options"] for link in figures["links"]] == list(bench.OPERATING_POINTS)
    assert figures["decoders"][0]["decoder_bps"] > 0
    assert "--preset near-capacity --rate auto --esn0 -3" in out
