"""Count the paper's experiments afresh: python demos/paper/count.py FOLDER [--full] [options of transceiver sweep]

Each experiment is a sweep, and its results go to a file of the same name in FOLDER. By default they have the sizes of
each file's [quick] section, which is about eight hours of work for one core. --full gives the
paper's own sizes and schedule, which is work for a cluster. An interrupted count resumes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("folder", type=Path, help="where the results files go")
parser.add_argument("--full", action="store_true", help="the paper's own sizes and schedule")
arguments, sweep_options = parser.parse_known_args()
arguments.folder.mkdir(parents=True, exist_ok=True)

for kept in sorted((HERE / "results").glob("*.csv")):
    print(kept.stem, flush=True)
    sweep = [sys.executable, "-m", "transceiver", "sweep", HERE / f"{kept.stem}.toml"]
    size = [] if arguments.full else ["--quick"]
    status = subprocess.call([*sweep, *size, "--results", arguments.folder / kept.name, *sweep_options])
    if status:
        sys.exit(status)
