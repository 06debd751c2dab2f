import os
import shutil
from pathlib import Path

import pytest
from helpers import DATA, folder_contents, needs_posix, symlink_or_skip

SWEEP = "sweep --block-size 64 --blocks 2 --frames 1"


@pytest.mark.parametrize(
    "line",
    [
        f"{SWEEP} --summary results.csv",
        f"{SWEEP} --log ./results.csv",
        f"{SWEEP} --results hard --summary soft",
        "sweep s.toml --summary hard",
        "sweep s.toml --summary log.csv",
        "sweep s.toml --results s.toml",
        "report results.csv --summary soft",
        "plot results.png",
        "plot results.csv curve-1.txt --output curve.txt",
        "trace --results results.csv --summary hard",
        "demo --input results.csv --output soft",
        "demo --snr-trace log.csv --stats log.csv",
        "demo --record r --summary r.sigmf-meta",
        "demo --input r.sigmf-data --record r",
        "demo --summary new --stats ./new",
        pytest.param("demo --summary - --stats /dev/stdout", marks=needs_posix),
        "rx --passphrase-file log.csv --output log.csv",
        "encode --input r.sigmf-data --output r",
        "decode --input r --output r.sigmf-data",
        "decode --input r.sigmf-data --summary r.sigmf-meta",
        "decode --input r --output out --summary out.partial",
    ],
)
def test_no_output_lands_on_an_input_or_another_output(cli, line):
    for name in ("results.csv", "results.png", "curve-1.txt"):
        shutil.copy(DATA / "results-format-1.csv", name)
    for path in DATA.glob("file-format-1.*"):
        shutil.copy(path, f"r{path.suffix}")
    os.link("results.csv", "hard")
    if "soft" in line:
        symlink_or_skip("soft", "results.csv")
    Path("log.csv").write_text("snr\n1\n")
    Path("s.toml").write_text('results = "results.csv"\nsnr_trace = "log.csv"\n')
    before = folder_contents()
    status, _, errors = cli(line)
    assert (status, folder_contents()) == (2, before)
    assert "would overwrite" in errors


def test_a_device_can_be_shared_and_a_file_merged_into_itself(cli):
    shutil.copy(DATA / "results-format-1.csv", "a.csv")
    assert (
        cli(f"demo --block-size 64 --blocks 1 --summary {os.devnull} --stats {os.devnull} --log {os.devnull}")[0] == 0
    )
    assert cli("merge a.csv --output a.csv")[0] == 0
    assert Path("a.csv").read_bytes() == (DATA / "results-format-1.csv").read_bytes()
