import csv
from pathlib import Path

import pytest
from helpers import SMALL_FLAGS, finish, read_json, strict_json

from transceiver.study.formats.run_stats import read_run_stats
from transceiver.study.plots.run import plot_run

LOG = "time_s,snr_db\n0,0\n2,-2\n4,0\n"
TIMED = "--symbol-rate 150k --snr-trace log.csv"  # a block is 10 ms


def check_rows(name):
    rows = list(csv.DictReader(Path(name).read_text().splitlines()))
    assert [(float(row["elapsed_air_s"]), int(row["blocks"])) for row in rows] == [
        (1, 95),
        (2, 100),
        (3, 100),
        (4, 100),
    ]
    assert [float(row["esn0_db"]) for row in rows] == [0, 0, -2, -2]
    assert [float(row["goodput_bps"]) for row in rows] == [47_500, 50_000, 50_000, 50_000]
    assert {float(row["latency_air_ms_p99"]) for row in rows} == {60}


def test_a_run_faster_than_life_lasts_as_long_as_its_log_with_a_row_each_second_of_air_time(cli):
    Path("log.csv").write_text(LOG)
    assert cli(f"demo {SMALL_FLAGS} {TIMED} --stats run.csv")[1].count("s on air") == 4
    check_rows("run.csv")


def test_so_it_does_at_both_ends_over_tcp(processes):
    Path("log.csv").write_text(LOG)
    rx, port = processes.listen(f"rx --once --window 6 {TIMED} --stats rx.csv --summary rx.json")
    tx = processes.start(f"tx --connect {port} --block-size 500 --stats tx.csv --summary tx.json")
    assert (finish(tx)[0], finish(rx)[0]) == (0, 0)
    check_rows("rx.csv")
    check_rows("tx.csv")
    assert read_json("tx.json") == read_json("rx.json")


@pytest.mark.parametrize("name", ["run.csv", "run.jsonl"])
def test_a_run_is_drawn_from_its_stats(cli, name):
    Path("log.csv").write_text(LOG)
    cli(f"demo {SMALL_FLAGS} {TIMED} --stats {name}")
    assert cli(f"plot {name} --output run.png")[0] == 0
    snr, rate, latency, _ = plot_run(read_run_stats(Path(name).read_text(), name)).axes
    assert [list(part) for part in snr.patches[0].get_data()[:2]] == [[0, 0, -2, -2], [0, 1, 2, 3, 4]]
    assert rate.patches[1].get_data().values == pytest.approx([1 / 3] * 4)
    assert list(latency.patches[0].get_data().values) == [60] * 4


def test_a_dead_link_reaches_nothing(cli):
    _, out, errors = cli(f"demo {SMALL_FLAGS} --blocks 20 --recovery none --ebn0 -3 --summary -")
    assert strict_json(out)["share_of_capacity"] == 0
    assert "(0.0% reached)" in errors
