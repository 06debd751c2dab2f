"""This module runs `transceiver bench`."""

import dataclasses
import json
import logging
import os
from typing import Any

from llvmlite import binding

from ...base.errors import require_within
from ...base.kernels import require_compiler
from ...base.log import LOGGER, log
from ...measure.wording import shown
from ...options.definitions import OPTIONS
from ...study.benchmark import EBN0_DB, cpu_name, measure, measure_decoders, measure_links
from ..context import Context
from ..output.tables import print_table

BENCH_FORMAT = 1


def _flags(options: dict[str, Any]) -> str:
    return " ".join(f"{OPTIONS[name].flag} {value}" for name, value in options.items())


def bench(context: Context) -> None:
    require_within("rounds", context.arguments.rounds, 1, 1000)
    require_compiler()
    log.info("measuring", rounds=context.arguments.rounds)
    LOGGER.setLevel(logging.WARNING)  # the links that are timed have no story to tell
    cases = measure(context.arguments.rounds)
    stream = context.figures
    target = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    print(f"{cpu_name()} ({target}), {os.cpu_count()} cores; Eb/N0 {EBN0_DB} dB, rate 1/3, fast schedule", file=stream)
    header = ("T", "w", "scalar Msteps/s", "kernel Msteps/s", "ratio", "decoder Mb/s", "link Mb/s", "link steps/bit")
    rows = (
        [
            case.block_size,
            case.window,
            f"{case.scalar_steps_per_s / 1e6:.2f}",
            f"{case.kernel_steps_per_s / 1e6:.0f}",
            f"{case.kernel_steps_per_s / case.scalar_steps_per_s:.0f}x",
            f"{case.decoder_bps / 1e6:.1f}",
            f"{case.link_bps / 1e6:.1f}",
            f"{case.kernel_steps_per_s / case.link_bps:.1f}",
        ]
        for case in cases
    )
    print_table(header, rows, stream)
    links = measure_links(context.arguments.rounds)
    rows = (
        [
            _flags(link.options),
            f"{link.link_bps / 1e6:.1f}",
            shown(link.mean_iterations, ".1f"),
            shown(link.share_of_capacity, ".1%"),
        ]
        for link in links
    )
    print(file=stream)
    print_table(("the whole link", "Mb/s", "iterations", "of capacity"), rows, stream)
    decoders = measure_decoders(context.arguments.rounds)
    print(file=stream)
    rows = (
        [_flags(each.options), f"{each.decoder_bps / 1e6:.1f}", f"{each.public_decode_bps / 1e6:.1f}"]
        for each in decoders
    )
    print_table(("the decoder", "alone, Mb/s", "as transceiver.decode, Mb/s"), rows, stream)
    figures = {
        "cpu": cpu_name(),
        "target": target,
        "ebn0_db": EBN0_DB,
        "cases": list(map(dataclasses.asdict, cases)),
        "links": list(map(dataclasses.asdict, links)),
        "decoders": list(map(dataclasses.asdict, decoders)),
    }
    context.write_summary(json.dumps({"format": BENCH_FORMAT, **figures}))
