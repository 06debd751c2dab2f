import csv
import math
import sys
from pathlib import Path

import pytest
from helpers import ROOT, finish, free_port, read_json, read_until, strict_json, wait_until

from channel import normal_approximation
from transceiver import UsageError
from transceiver.options.definitions import OPTIONS
from transceiver.study.plots.canvas import Canvas, legend_below
from transceiver.study.plots.results import plot_points
from transceiver.study.statistics.labels import labels
from transceiver.study.statistics.point_result import results_by_point
from transceiver.study.sweeps.frames import run_batch
from transceiver.study.sweeps.plan import parse_values, plan, read_sweep_file
from transceiver.study.sweeps.point import Point

PAPERS_EXPERIMENTS = [path for path in sorted(ROOT.glob("demos/paper/*.toml")) if path.stem != "fast_against_paper"]
TINY = "sweep --block-size 64 --blocks 8 --iterations 2"
TOML = 'block_size = 64\nebn0 = "-0.5:0:0.5"  # dB\n\n[[case]]\nwindow = [2, 3]\n\n[[case]]\nmax-window = 5\n'


def sweep(processes, line, results="r.csv"):
    assert finish(processes.start(f"{line} --results {results} --summary s.json"))[0] == 0
    return read_json("s.json")["points"]


@pytest.mark.parametrize(
    ("text", "values"),
    [("-0.5:0.5:0.25", [-0.5, -0.25, 0, 0.25, 0.5]), ("-1,0", [-1, 0]), ("0:0.3:0.1,2", [0, 0.1, 0.2, 0.3, 2])],
)
def test_lists_and_ranges(text, values):
    assert parse_values("ebn0", [text]) == values


def test_workers_and_resuming_change_no_count(processes):
    line = f"{TINY} --ebn0 1 --recovery none,resync"
    one = sweep(processes, f"{line} --frames 300 --workers 1", "one.csv")
    assert [point["frames"] for point in one] == [300] * 2
    assert sweep(processes, f"{line} --frames 300 --workers 4", "four.csv") == one
    sweep(processes, f"{line} --frames 70")
    before = Path("r.csv").read_bytes()
    assert sweep(processes, f"{line} --frames 300") == one
    assert Path("r.csv").read_bytes().startswith(before)


def test_a_budget_of_error_frames_stops_at_the_same_frame_for_any_workers(processes):
    one, three = (sweep(processes, f"{TINY} --ebn0 2 --error-frames 40 --workers {k}", f"{k}.csv") for k in (1, 3))
    assert one == three
    assert one[0]["stopped_by"] == "error frames"
    assert one[0]["frame_errors"] >= 40


def test_a_clean_point_ends_on_its_budget_with_an_upper_bound(processes):
    (point,) = sweep(processes, f"{TINY} --ebn0 10 --error-frames 5 --seconds 0.2")
    assert (point["stopped_by"], point["ber"]["value"]) == ("seconds", 0)
    assert point["fer"]["high"] == pytest.approx(3.69 / point["frames"], rel=0.02)


def test_a_frames_noise_depends_on_the_seed_and_its_number_alone():
    def seeds(**options):
        return [Point.from_options(**options).frame_config(frame).stream.seed for frame in range(50)]

    assert seeds(iterations=20) == seeds(iterations=30, ebn0=1, recovery="resync", block_size=500)
    assert len({*seeds(seed=1), *seeds(seed=2)}) == 100


def test_an_option_at_its_default_makes_no_new_point():
    defaults = {name: option.default for name, option in OPTIONS.items() if not isinstance(option.default, str)}
    defaults |= {"max_window": 3, "span": 2, "stop_ber": 5e-8, "feedback_delay": "0ms", "rate": "2/6", "terminate": 0}
    assert "message_cap" in defaults
    assert Point.from_options(**defaults).key == Point.from_options().key


def test_a_sweep_counts_air_time(processes, cli):
    (point, _) = sweep(processes, f"{TINY} --esn0 10 --symbol-rate 1920 --feedback-delay 0,200ms --frames 3")
    assert (point["air_seconds"], point["goodput_bps"], point["latency_air_ms"]["p50"]) == (3, 512, 300)
    assert point["share_of_capacity"] == pytest.approx(1 / 3, abs=1e-3)
    assert point["gaussian_capacity"] == pytest.approx(3.459, abs=1e-3)
    assert "512 b/s" in cli("report r.csv")[1]
    assert cli("plot r.csv")[0] == cli("trace --results r.csv")[0] == 0


def test_a_point_is_the_same_however_it_is_spelled_and_its_key_rebuilds_it():
    point = Point.from_options(ebn0=0, rate="1/2", fade=[(1, 2, 3), (5, 1, 0.5)], terminate=2)
    assert point == Point.from_key(point.key, 1)
    spelled = {"esn0": -3.0103, "rate": "0.5", "max_window": 3, "fade": [(1, 2, 3), (5, 1, 0.5)], "terminate": 2}
    assert point.key == Point.from_options(**spelled).key


@pytest.mark.parametrize("known", [1, 2, 5])
def test_termination_is_charged(known):
    counts = run_batch(Point.from_options(block_size=100, blocks=10, ebn0=4, terminate=known), range(3)).counts
    assert (counts.blocks, counts.bit_errors) == (30, 0)
    assert counts.bits / counts.symbols_charged == pytest.approx(10 / 3 / (10 + known))


def test_termination_protects_the_last_block():
    options = {"block_size": 100, "blocks": 1, "ebn0": 0}
    plain, ended = (run_batch(Point.from_options(**options, terminate=n), range(200)).counts for n in (0, 2))
    assert ended.frame_errors < plain.frame_errors / 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_toml_file_reads_the_same_after_notepad(encoding):
    Path("s.toml").write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    points = plan(read_sweep_file("s.toml", quick=False).cases, {})
    found = [(p.config.decoder.window, p.config.decoder.widest, round(p.config.channel.esn0_db, 2)) for p in points]
    assert sorted(found) == [(w, widest, db) for w, widest in [(2, 2), (3, 3), (3, 5)] for db in (-5.27, -4.77)]


def test_a_toml_file_drives_a_sweep_and_the_command_line_overrides_it(processes):
    Path("s.toml").write_text('results = "mine.csv"\nworkers = 1\nframes = 3\nblocks = 4\n' + TOML)
    assert finish(processes.start("sweep s.toml --esn0 0"))[0] == 0
    rows = list(csv.DictReader(Path("mine.csv").read_text().splitlines()))
    assert [(row["esn0_db"], row["blocks"]) for row in rows] == [("0", "12")] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [("ebn0 = 0,5", "line 1"), ('ebn0 = "0,5"', "point"), ("snr = 1", "'snr'"), ("window = true", "numbers or text")],
)
def test_a_bad_toml_file_is_refused_with_the_cause(text, cause):
    Path("s.toml").write_text(text)
    with pytest.raises(UsageError, match=cause):
        read_sweep_file("s.toml", quick=False)


@pytest.mark.parametrize("path", PAPERS_EXPERIMENTS, ids=lambda path: path.stem)
def test_each_of_the_papers_experiments_has_two_sizes(path):
    full, quick = (plan(read_sweep_file(str(path), quick=flag).cases, {}) for flag in (False, True))
    assert {point.config.decoder.schedule for point in full} == {"paper"}
    assert 0 < sum(budget.frames for budget in quick.values()) < sum(budget.frames for budget in full.values())


def test_a_traced_frame_is_the_frame_that_was_swept(processes, cli):
    sweep(processes, "sweep --block-size 200 --window 4 --ebn0 0.8 --blocks 60 --frames 12 --recovery resync")
    (row,) = csv.DictReader(Path("r.csv").read_text().splitlines())
    status, out, _ = cli("trace --results r.csv --summary - --output frame.png")
    trace = strict_json(out)
    errors = [block["bit_errors"] for block in trace["blocks"]]
    first = next(block for block, count in enumerate(errors) if count)
    assert status == 0
    assert row["error_frames"].startswith(f"f{trace['frame']}:{sum(errors)}@{first}+")
    assert sum(trace["blocks"][first]["wrong_parity_bits"]) > 0
    assert sum(trace["blocks"][first]["llr_histogram"]) == 200
    clean = [block for block in trace["blocks"] if block["mean_abs_llr"] > 19.99 and not block["bit_errors"]]
    assert sum(not any(block["wrong_parity_bits"] + block["wrong_registers"]) for block in clean) > 0.9 * len(clean)
    assert Path("frame.png").read_bytes().startswith(b"\x89PNG")


def test_a_cluster_that_loses_a_worker_counts_the_same(processes):
    address = f"tcp://127.0.0.1:{free_port()}"
    private = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    processes.start(f"scheduler {private} --port {address.rpartition(':')[2]}", module="dask", stderr=open("log", "w"))  # noqa: SIM115
    workers = [processes.start(f"worker {address} {private} --nthreads 1 --no-nanny", module="dask") for _ in range(2)]
    for worker in workers:
        read_until(worker.stderr, "Registered to")
    line = "sweep --block-size 500 --window 6 --ebn0 0.5 --recovery resync --schedule paper --iterations 2 --blocks 500"
    remote = processes.start(f"{line} --frames 48 --scheduler {address} --results remote.csv --summary remote.json")
    wait_until(lambda: Path("remote.csv").exists() and Path("remote.csv").read_text().count("\n") >= 3)
    workers[0].kill()
    assert Path("remote.csv").read_text().count("\n") < 13
    assert finish(remote, 120)[0] == 0
    assert read_json("remote.json")["points"] == sweep(processes, f"{line} --frames 48")


def test_a_missing_extra_names_the_command_that_installs_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = cli(f"{TINY} --scheduler tcp://127.0.0.1:1")
    assert status == 2
    assert 'pip install ".[cluster]"' in errors


def test_modulations_and_components_are_swept_and_plotted(processes, cli):
    line = f"{TINY} --frames 2 --esn0 9,12 --modulation qpsk,16qam,auto --component 7/1/5,7/5/1 --permutors qc"
    points = sweep(processes, line)
    found = {(p["config"]["modulation"], p["esn0_db"]): p["ebn0_db"] for p in points}
    assert len(points) == 12
    assert found["16qam", 9] == pytest.approx(9 - 10 * math.log10(4 / 3), abs=1e-4)
    assert cli("plot r.csv")[0] == cli("plot r.csv --axis ebn0")[0] == 0


def test_labels_name_a_preset_and_leave_out_what_only_follows():
    def labelled(*points):
        return list(labels(Point.from_options(**options).key for options in points).values())

    assert labelled({}, {"preset": "near-capacity", "iterations": 9}) == ["iterations=20", "near-capacity iterations=9"]
    assert labelled({"modulation": "qpsk"}, {"modulation": "64qam"}) == ["modulation=qpsk", "modulation=64qam"]
    assert labelled({}, {"threshold": 18}) == ["threshold=10", "threshold=18"]


def test_the_bound_is_drawn_at_the_windows_latency():
    point = Point.from_options(block_size=100, window=4, blocks=2, ebn0=2)
    panel = plot_points(results_by_point([run_batch(point, range(1))]), Canvas(), "bler").panels[0]
    (line,) = (line for line in panel.lines if "400 bits" in line.get_label())
    assert line.get_ydata()[-1] == pytest.approx(normal_approximation(400, 1200, 2.1 - 10 * math.log10(3)))


@pytest.mark.parametrize("path", sorted(ROOT.glob("demos/**/*.toml")), ids=lambda path: path.stem)
def test_every_sweep_file_plans(path):
    assert plan(read_sweep_file(str(path), quick=False).cases, {})


def test_a_legend_of_long_labels_stays_inside_the_figure():
    (panel,) = Canvas().lay_out(1)
    figure = panel.figure
    legend_below(figure, {f"{k} " + "component=7/5/1 " * 12: panel.plot([0, k])[0] for k in range(12)})
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    assert 0 <= box.y0 < box.y1 < panel.get_window_extent().y0
