from helpers import read_json

from transceiver.study import bench


def test_the_benchmark_reports_every_case_and_operating_point(cli, monkeypatch):
    monkeypatch.setattr(bench, "CASES", ((500, 6),))
    monkeypatch.setattr(bench, "_BITS_A_TURN", 100_000)
    monkeypatch.setattr(bench, "_STEPS_A_TURN", 100_000)
    monkeypatch.setattr(bench, "_TURN_S", 0.01)
    status, out, _ = cli("bench --rounds 1 --summary s.json")
    figures = read_json("s.json")
    assert (status, figures["format"], figures["cases"][0]["block_size"]) == (0, 1, 500)
    assert [link["options"] for link in figures["links"]] == list(bench.OPERATING_POINTS)
    assert "--preset near-capacity --rate auto --esn0 -3" in out
