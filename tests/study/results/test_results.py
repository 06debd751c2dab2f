import csv
import io
import re
from pathlib import Path

import pytest
from helpers import DATA, finish, read_json
from hypothesis import example, given
from hypothesis import strategies as st

from transceiver import UsageError
from transceiver.measure.tally import Tally
from transceiver.study.results.batch import Batch, Burst, ErrorFrame
from transceiver.study.results.rows import to_row
from transceiver.study.results.store import ResultsFile
from transceiver.study.statistics.point_result import results_by_point
from transceiver.study.sweeps.frames import run_batch
from transceiver.study.sweeps.point import Point, point_id

STORED = DATA / "results-format-1.csv"


@pytest.fixture(scope="module")
def batches():
    point = Point.from_options(block_size=100, blocks=20, ebn0=1)
    return [run_batch(point, range(start, start + 10)) for start in (0, 10, 20)]


def save(name, batches):
    ResultsFile(name, must_exist=False).merge(batches)
    return Path(name)


def resaved(text, delimiter=",", cell=lambda value: value, order=1, **dialect):
    out = io.StringIO()
    rows = [list(map(cell, row))[::order] for row in csv.reader(text.splitlines())]
    csv.writer(out, delimiter=delimiter, **dialect).writerows(rows)
    return out.getvalue()


SAVERS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16 tabs": lambda text: resaved(text, "\t").encode("utf-16"),
    "semicolons": lambda text: resaved(text, ";", lambda c: re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", c)).encode(),
    "thousands": lambda text: resaved(text, cell=lambda c: f"{int(c):,}" if c.isdigit() else c).encode(),
    "quoted and reordered": lambda text: resaved(text, order=-1, quoting=csv.QUOTE_ALL).encode(),
    "title": lambda text: ("Résultats,,\n,,\n" + text.rstrip()).encode("cp1252"),
}


@pytest.mark.parametrize("saver", SAVERS)
def test_a_file_saved_again_reads_the_same_and_takes_more_rows(batches, saver):
    path = save("r.csv", batches[:2])
    saved = SAVERS[saver](path.read_text())
    path.write_bytes(saved)
    assert ResultsFile(path).batches == batches[:2]
    assert ResultsFile(save(path, batches[2:])).batches == batches
    assert path.read_bytes().startswith(saved)


def test_a_cut_row_is_told_of_and_a_row_of_totals_is_left_alone(batches, cli):
    path = save("r.csv", batches)
    path.write_text(path.read_text().replace("\n", "\nTotal,,30\n", 1)[:-40])
    status, _, errors = cli("report r.csv")
    assert status == 0
    assert re.search(r"unfinished_row_skipped .*line=5", errors)
    assert re.search(r"row_left_alone .*line=2", errors)


def test_a_file_cut_anywhere_loses_only_the_cut_row(batches):
    whole = save("r.csv", batches[:2]).read_bytes()
    for length in [*range(0, len(whole), 23), *range(len(whole) - 12, len(whole))]:
        Path("cut.csv").write_bytes(whole[:length])
        complete = max(whole[: length + 1].count(b"\n") - 1, 0)
        assert ResultsFile(save("cut.csv", batches[2:])).batches == batches[:complete] + batches[2:]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(",60000,", ",6.1E+04,", "line 2.*rounded"), ("\n3,", "\n4,", "format 4"), (",check", ",other", "named check")],
)
def test_a_damaged_file_is_refused_with_the_cause(batches, old, new, cause):
    path = save("r.csv", batches[:1])
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(UsageError, match=cause):
        ResultsFile(path)


def test_merged_files_count_no_frame_twice(batches, cli):
    joined = save("a.csv", batches[:2]).read_text() + save("b.csv", batches[1:]).read_text()
    Path("joined.csv").write_text(joined)
    assert cli("merge a.csv b.csv --output merged.csv")[0] == 0
    assert ResultsFile("merged.csv").batches == batches
    assert results_by_point(ResultsFile("joined.csv").batches) == results_by_point(batches)


def test_format_1_opens(cli):
    assert cli(f"report {STORED} --summary s.json")[0] == 0
    rows = list(csv.DictReader(STORED.read_text().splitlines()))
    points = read_json("s.json")["points"]
    assert {point["point"]: point["bit_errors"] for point in points} == {r["point"]: int(r["bit_errors"]) for r in rows}
    assert all(Point.from_key(row["config"], 1).key == row["config"] for row in rows)


@pytest.mark.parametrize(
    ("name", "kind", "opening"),
    [("p.png", "all", b"\x89PNG"), ("p.svg", "bursts", b"<?xml"), ("p.pdf", "model", b"%PDF")],
)
def test_plots(cli, name, kind, opening):
    assert cli(f"plot {STORED} --output {name} --kind {kind} --title", r"$\nonsense{$ <b>")[0] == 0
    assert Path(name).read_bytes().startswith(opening)


def test_the_aff3ct_export(batches, cli):
    cli(f"plot {save('r.csv', batches)} --output curve.txt --title", "two\nlines")
    lines = Path("curve.txt").read_text().splitlines()
    legend = lines.index("# Es/N0 | Eb/N0 | FRA | BE | FE | BER | FER || SIM_THR | ET/RT")
    assert lines[:4] == ["[metadata]", r"title=two\nlines", "", "[trace]"]
    assert re.fullmatch(r"# \* \w+ -+", lines[4])
    assert "#    ** Block size = 100" in lines
    assert lines[legend - 1] == "# The simulation is running..."
    *numbers, clock = re.split(r"\s*\|+\s*", lines[legend + 1])
    errors = sum(batch.counts.bit_errors for batch in batches)
    assert list(map(float, numbers))[:4] == [-3.771, 1, 30, errors]
    assert len(numbers) == 8
    assert re.fullmatch(r"\d\dh\d\d'\d\d", clock)


def column_sum(name, column):
    return sum(int(row[column]) for row in csv.DictReader(Path(name).read_text().splitlines()))


def test_a_sweep_adds_no_frame_to_those_of_an_older_decoder(processes, cli):
    Path("r.csv").write_text(
        STORED.read_text().replace(",check\n", ",check,note\n").replace("fed7fe\n", "fed7fe,mine\n")
    )
    before = ResultsFile("r.csv").batches
    line = "sweep --block-size 100 --blocks 40 --ebn0 1 --recovery resync --frames 15 --results r.csv --workers 1"
    status, errors = finish(processes.start(f"{line} --summary s.json"))
    assert (status, "10 frames of these points from decoder revision 1" in errors) == (0, True)
    *old, new = ResultsFile("r.csv").batches
    assert (old, new.frames, column_sum("r.csv", "frames")) == (before, range(15), 55)
    assert next(csv.DictReader(Path("r.csv").read_text().splitlines()))["note"] == "mine"
    (swept,) = read_json("s.json")["points"]
    assert (swept["frames"], swept["decoder_revisions"]) == (15, [5])

    table = cli("report r.csv --summary s.json")[1]
    both = [point for point in read_json("s.json")["points"] if point["point"] == swept["point"]]
    assert [(point["frames"], point["decoder_revisions"]) for point in both] == [(10, [1]), (15, [5])]
    assert re.search(rf"{swept['point']} +decoder_revision=1 .*{swept['point']} +decoder_revision=5 ", table, re.S)


def test_rows_of_two_revisions_with_the_same_frames_are_both_kept(batches):
    older = batches[0]._replace(revision=3)
    assert ResultsFile(save(save("r.csv", [older]), batches[:1])).batches == [older, batches[0]]


def test_an_old_row_that_says_paper_means_cleared(cli):
    options = {"block_size": 100, "blocks": 30, "ebn0": 1, "iterations": 2}
    cleared, paper = (run_batch(Point.from_options(**options, schedule=s), range(4)) for s in ("cleared", "paper"))
    assert cleared.error_frames[0] != paper.error_frames[0]
    save("r.csv", [cleared._replace(key=paper.key, revision=3)])
    assert "now called cleared" in cli("report r.csv --summary s.json")[1]
    (point,) = read_json("s.json")["points"]
    assert (point["point"], point["config"]["schedule"]) == (point_id(paper.key), "cleared")
    _, out, errors = cli(f"trace --results r.csv --frame {cleared.error_frames[0].frame}")
    assert f"{point['point']}, seed 1: {cleared.error_frames[0].bit_errors:,} bit errors" in out
    assert "not the same errors" not in errors


def test_a_trace_takes_a_frame_that_propagates_if_there_is_one(batches, cli):
    blocks = batches[0].counts.blocks // batches[0].counts.frames
    first = batches[0].first_frame
    frames = (ErrorFrame(first, 2, (Burst(3, 1),)), ErrorFrame(first + 1, 99, (Burst(4, blocks - 4),)))
    assert cli(f"trace --results {save('r.csv', [batches[0]._replace(error_frames=frames)])}")[1].startswith(
        f"frame {first + 1} "
    )


def test_a_trace_says_when_an_older_decoder_had_other_errors(batches, cli):
    first, *rest = batches[0].error_frames
    older = batches[0]._replace(revision=3, error_frames=(first._replace(bit_errors=1234, bursts=((2, 17),)), *rest))
    status, _, errors = cli(f"trace --results {save('r.csv', [older])} --frame {first.frame}")
    assert status == 0
    assert "1,234 bit errors in 17 blocks; that was decoder revision 3, and this is revision 5" in errors


@pytest.mark.parametrize("saver", SAVERS)
def test_a_format_1_file_gains_its_columns_however_it_was_saved(batches, saver):
    saved = SAVERS[saver](STORED.read_text())
    Path("r.csv").write_bytes(saved)
    assert ResultsFile(save("r.csv", batches)).batches == ResultsFile(STORED).batches + batches
    assert "reordered" in saver or Path("r.csv").read_bytes()[:6] == saved[:6]


def rows_of(frames):
    """Frame n has n + 1 wrong bits, so that a sum tells which frames were counted."""
    size = len(frames)
    counts = Tally(
        frames=size,
        blocks=size,
        bits=size,
        bit_errors=sum(frames) + size,
        symbols_charged=size,
        targets=size,
        symbols_heard=size,
    )
    return Batch("esn0=0 rate=1/3", 1, frames.start, counts)


def test_a_longer_run_is_not_displaced_by_a_row_that_overlaps_its_first(cli):
    save("a.csv", [rows_of(range(30)), rows_of(range(30, 200))])
    save("b.csv", [rows_of(range(50))])
    for files in ("b.csv --output a.csv", "a.csv --output b.csv"):
        assert cli(f"merge {files}")[0] == 0
    assert column_sum("a.csv", "frames") == column_sum("b.csv", "frames") == 200


@pytest.mark.parametrize("name", ["bit_errors", "block_errors", "frame_errors"])
def test_a_longer_row_does_not_displace_one_with_more_errors(name):
    present = rows_of(range(10))
    longer = rows_of(range(20))
    setattr(present.counts, name, 10**6)
    save("r.csv", [present])
    assert ResultsFile(save("r.csv", [longer])).batches == [present]


def test_a_row_is_added_beside_another_writers_and_never_twice():
    ours = ResultsFile(save("r.csv", []))
    theirs = ResultsFile("r.csv")
    theirs.append(rows_of(range(5)))
    ours.append(rows_of(range(5)))
    ours.append(rows_of(range(5, 9)))
    assert column_sum("r.csv", "frames") == sum(batch.counts.frames for batch in ours.batches) == 9


# Few enough that rows often overlap, and that a long row of early frames has fewer errors than one that it displaces.
SPANS = st.builds(lambda start, size: range(start, start + size), st.integers(0, 12), st.integers(1, 8))


@example([([range(6, 9)], 0), ([range(7)], 0), ([range(3, 4)], 9), ([range(4)], 0)])
@example([([range(4, 7)], 0), ([range(5)], 0)])
@given(st.lists(st.tuples(st.lists(SPANS, min_size=1, max_size=4), st.integers(0, 150)), min_size=2, max_size=6))
def test_merging_never_lowers_a_count_nor_counts_a_frame_twice(merges):
    Path("r.csv").write_bytes(b"")
    for spans, torn in merges:
        before = ResultsFile("r.csv").batches
        save("r.csv", [])
        with open("r.csv", "a") as file:
            file.write(",".join(to_row(rows_of(range(90, 99))).values())[:torn][:-1])
        after = ResultsFile(save("r.csv", list(map(rows_of, spans)))).batches
        frames = [frame for batch in after for frame in batch.frames]
        assert len(frames) == len(set(frames)) == column_sum("r.csv", "frames")
        assert column_sum("r.csv", "bit_errors") == sum(frames) + len(frames)
        for name in ("frames", "bit_errors"):
            assert column_sum("r.csv", name) >= sum(getattr(batch.counts, name) for batch in before)
        touched = {frame for batch in before for frame in batch.frames}
        assert not any(touched.isdisjoint(span) and set(frames).isdisjoint(span) for span in spans)


def test_a_point_with_recovery_has_no_two_state_model(cli):
    _, out, _ = cli(f"report {STORED} --summary s.json")
    models = {point["config"]["recovery"]: point["model"]["p"] for point in read_json("s.json")["points"]}
    assert (models["resync"], models["none"] > 0) == (None, True)
    rows = out.strip().split("\n\n")[-1].splitlines()[1:]
    assert {("recovery=resync" in row, "e-" in row) for row in rows} == {(True, False), (False, True)}


def test_the_export_leaves_out_a_noiseless_point(cli):
    save("r.csv", [rows_of(range(5)), rows_of(range(5))._replace(key="esn0=inf rate=1/3")])
    assert "no finite SNR" in cli("plot r.csv --output c.txt")[2]
    assert [line.split()[0] for line in Path("c.txt").read_text().splitlines() if line.startswith(" ")] == ["0.000"]


def test_a_sweep_resumes_only_the_frames_of_its_own_seed(cli):
    for seed in (1, 2, 2):
        assert cli(f"sweep --block-size 64 --blocks 3 --frames 4 --workers 1 --seed {seed} --results r.csv")[0] == 0
    stored = [(batch.seed, frame) for batch in ResultsFile("r.csv").batches for frame in batch.frames]
    assert sorted(stored) == [(seed, frame) for seed in (1, 2) for frame in range(4)]


def test_air_latency_is_read_back():
    """A block of 100 ms waits for the two behind it."""
    point = Point.from_options(block_size=64, blocks=5, ebn0=8, symbol_rate=1920)
    save("r.csv", [run_batch(point, range(2))])
    (outcome,) = results_by_point(ResultsFile("r.csv").batches)
    assert (outcome.latency_air_ms.p50, outcome.latency_air_ms.max, outcome.latency_blocks.mean) == (300, 300, 3)
