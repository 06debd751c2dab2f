"""`python -m transceiver.demo` is `transceiver demo`."""

import sys

from .cli.main import run

if __name__ == "__main__":
    run(["demo", *sys.argv[1:]])
