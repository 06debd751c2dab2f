import io
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import counts, finish, random_file, read_json, simulate

from transceiver import Code, UsageError, run_link
from transceiver.code.permutors import permutors
from transceiver.options.code_files import read_permutors

P = permutors(Code(block_size=100, code_seed=7)).astype(int)


def text(array, **options):
    file = io.StringIO()
    np.savetxt(file, array, **{"fmt": "%d", **options})
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


SAVED = {
    "npy": npy(P),
    "npy columns from 1": npy(P.T + 1.0),
    "rows": text(P).encode(),
    "numpy's default": text(P.T, fmt="%.18e", header="mine").encode(),
    "matlab": text(P + 1, delimiter=",").encode("utf-8-sig"),
    "spreadsheet": ("My code, 2024\nP0;P1;P2\n" + text(P.T, fmt="%d,0", delimiter=";", newline="\r\n")).encode(
        "utf-16"
    ),
    "columns by label": ("P1,P0,P2\n" + text(P[[1, 0, 2]].T, delimiter=",")).encode(),
    "rows by label": "".join(f"pi_{i + 1}: {P[i].tolist()}\n" for i in (2, 0, 1)).encode(),
    "labels above": "".join(f"# P{i}\n{text(P[i][None])}" for i in (1, 2, 0)).encode(),
    "pandas": (",P2,P0,P1\n" + text(np.c_[:100, P[[2, 0, 1]].T], delimiter=",")).encode(),
    "with other columns": b"P1;note;P2;k;P0\n" + "".join(f"{b};x;{c};7;{a}\n" for a, b, c in P.T).encode(),
    "pandas unnamed": (",0,1,2\n" + text(np.c_[:100, P.T], delimiter=",")).encode(),
    "pandas no index": ("0,1,2\n" + text(P.T, delimiter=",")).encode(),
    "pandas rows": ("," + text([range(100)], delimiter=",") + text(np.c_[:3, P], delimiter=",")).encode(),
    "json": json.dumps(P.tolist()).encode(),
    "json by name": json.dumps({"T": 100, **{f"P{i}": P[i].tolist() for i in (1, 0, 2)}}, indent=1).encode("utf-16"),
    "json columns": json.dumps({f"P{i}": dict(enumerate(P[i].tolist())) for i in (2, 1, 0)}, sort_keys=True).encode(),
    "json records": json.dumps([{"P1": b, "P0": a, "P2": c} for a, b, c in P.T.tolist()]).encode(),
    "json split": json.dumps({"columns": ["P2", "P0", "P1"], "index": [], "data": P[[2, 0, 1]].T.tolist()}).encode(),
    "itl": ("# the number of LUTs\n3\n\n# the frame size\n100\n\n" + text(P)).encode(),
    "python": "".join(f"P{i} = {row}\n" for i, row in enumerate(P.tolist())).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(form):
    Path("p").write_bytes(SAVED[form])
    assert np.array_equal(read_permutors("p"), P)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (text(np.where(P == 5, 6, P)).encode(), "P0 is no permutation: it repeats 6 and lacks 5"),
        (text(P + np.array([[0], [1], [0]])).encode(), "P1 holds 100.*0 to 99"),
        (npy(P / 2), "whole numbers"),
        (npy(P[0]), r"not \(100,\)"),
        (npy(P)[:200], "not a whole .npy"),
        (npy(np.array([print])), "not a whole .npy"),
        (b"0 1 2\n0 1\n", "line 2 has 2 numbers"),
        (b"0 1 2\n1 x 0\n", "line 2 has 'x'"),
        (b"", "no row"),
        (b"1\n16\n" + text([range(16)]).encode(), "holds 1 interleavers"),
        (("P0 P0 P2\n" + text(P.T)).encode(), "labels must be"),
        ((",P0,P1\n" + text(np.c_[:100, P[:2].T], delimiter=",")).encode(), "2 columns"),
        (b'{"P0": [1,]}', "not valid JSON"),
        (b'{"P0": [[1], {}], "P1": "x", "P2": [null]}', "p: "),
    ],
)
def test_what_is_wrong_is_named(saved, cause):
    Path("p").write_bytes(saved)
    with pytest.raises(UsageError, match=cause):
        read_permutors("p")


def test_own_permutors_work_everywhere(cli, processes):
    Path("p").write_bytes(SAVED["npy"])
    data = random_file("in", 300)
    expected = simulate(block_size=100, code_seed=7, ebn0=1, blocks=50)
    run = run_link(permutors=P, ebn0=1, blocks=50)
    assert counts(run) == counts(run_link(**run.config)) == counts(expected)

    rx, port = processes.listen("rx --once --ebn0 1 --record live")
    assert (
        finish(processes.start(f"tx --connect {port} --permutors p --blocks 50 --summary tx.json"))[0]
        == finish(rx)[0]
        == 0
    )
    assert cli("decode --input live --summary replay.json")[0] == 0
    assert counts(read_json("tx.json")) == counts(read_json("replay.json")) == counts(expected)

    assert cli("encode --input in --output r --permutors p")[0] == cli("decode --input r --output out")[0] == 0
    assert (Path("out").read_bytes(), read_json("r.sigmf-meta")["global"]["transceiver:format"]) == (data, 2)

    line = "sweep --block-size 100 --code-seed 7 --permutors random,p --ebn0 0 --blocks 9 --frames 3 --summary s.json"
    assert finish(processes.start(line))[0] == 0
    seeded, own = sorted(read_json("s.json")["points"], key=lambda point: "permutors" in point["config"])
    assert own["bit_errors"] == seeded["bit_errors"] > 0
    assert "give it again" in cli(f"trace --results results.csv --point {own['point']}")[2]
    assert (
        cli(f"trace --results results.csv --point {own['point']} --permutors p")[2].count("\n") == 1
    )  # how it was read


def test_a_spoilt_first_row_is_not_taken_for_a_title_in_silence():
    Path("p").write_text("n/a,0,0\n" + "".join(f"{k},{k},{k}\n" for k in (2, 3, *range(5, 20), 1, 0)))
    with pytest.raises(UsageError, match="line 1 has 'n/a'"):
        read_permutors("p")
