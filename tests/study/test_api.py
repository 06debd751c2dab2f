import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, finish, read_json

from transceiver import UsageError, read_results, sweep
from transceiver.study.plots.canvas import look
from transceiver.study.statistics.labels import labels

SCRIPT = """
import threading, transceiver
from transceiver.recovery import Deliver, Policy

class Mine(Policy):
    def respond(self, block):
        return Deliver()  # VERSION

threading.Thread(target=threading.Event().wait, daemon=True).start()  # as in a notebook, so workers are spawned
rows = transceiver.sweep(recovery=[Mine, "none"], block_size=500, window=6, ebn0=-1, blocks=9, frames=1, workers=1,
                         results="r.csv", progress=True)
assert rows[0]["bit_errors"] == rows[1]["bit_errors"] > 0
"""


def test_rows_are_flat_and_equal_the_report(cli):
    rows = sweep(**SMALL, ebn0=np.array([-1, 3]), rate="1/3,1/2", blocks=10, frames=2, results="r.csv", workers=1)
    assert [(row["rate"], row["ebn0"], row["window"]) for row in rows] == [
        (rate, ebn0, 6) for rate in ("1/2", "1/3") for ebn0 in (-1, 3)
    ]
    assert all(isinstance(value, int | float | str | None) for row in rows for value in row.values())
    assert (rows[0]["blocks"], rows[0]["frame_blocks"], rows[0]["ber"]) == (20, 10, rows[0]["bit_errors"] / 10_000)
    assert read_results(Path("r.csv")) == [row | {"stopped_by": None} for row in rows]
    cli("report r.csv --summary s.json")
    assert [point["ber"]["high"] for point in read_json("s.json")["points"]] == [row["ber_high"] for row in rows]


def test_a_policy_reaches_spawned_workers_and_a_new_version_is_a_new_point(processes):
    for version in "12":
        Path("script.py").write_text(SCRIPT.replace("VERSION", version))
        status, errors = finish(processes.start("", command=[sys.executable, "script.py"]))
        assert (status, "100%" in errors) == (0, True)
    rows = read_results("r.csv")
    assert [(row["recovery"][:4], row["frames"]) for row in rows] == [("Mine", 1), ("Mine", 1), ("none", 1)]


@pytest.mark.parametrize(
    ("options", "cause"), [({"snr": 1}, "not an option"), ({"ebn0": []}, "empty"), ({"frames": [1, 2]}, "frames")]
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(UsageError, match=cause):
        sweep(**options)


def test_own_permutors_are_labelled_in_words():
    keys = ["permutors=0123456789ab window=3", "permutors=qc window=3"]
    assert list(labels(keys).values()) == ["permutors=own", "permutors=qc"]


def test_curves_differ_in_grey_too():
    assert len({(look(i)["marker"], look(i)["linestyle"]) for i in range(63)}) == 63


def test_two_spellings_of_one_point_are_run_once(cli):
    Path("s.toml").write_text("block_size = 64\nblocks = 2\nframes = 3\n[[case]]\nmessage_cap = 20\n[[case]]\n")
    assert cli("sweep s.toml --workers 1")[0] == 0
    assert len(Path("results.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize("totals", ["total,,,,,,,,,,,4,8", "6" + "," * 11 + "4" + "," * 30, ",,,,,,,,,,,=SUM(L2:L3)"])
def test_a_users_row_of_totals_is_kept(totals):
    options = {"block_size": 64, "blocks": 2, "workers": 1, "results": "r.csv"}
    sweep(**options, frames=2)
    with open("r.csv", "a") as file:
        file.write(totals + "\n")
    assert sweep(**options, frames=4)[0]["frames"] == 4
    assert totals in Path("r.csv").read_text().splitlines()
