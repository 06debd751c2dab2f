"""This module defines the commands and their options. Nothing heavy is imported here, so that --help is quick."""

import argparse
from typing import Any

from ... import __version__
from ...base.scalars import number, whole
from ...options import parsers
from ...options.definitions import CHANNEL, CODE, DECODER, PRESET, RECOVERY, STREAM
from ...study.plot_kinds import PLOT_KINDS
from .command_options import EVERY_GROUP, Command, Parser

_COMMON = ("--ebn0", "--fade", "--recovery", "--blocks", "--block-size", "--window", "--preset", "--rate", "--pace")
_WIDTH_HELP = "of the figure, with type to suit: 3.5 fits an IEEE column"


def _live_commands(commands: Any) -> None:
    demo = Command(
        commands,
        "whole_link",
        "demo",
        "run a whole link in this process, and watch it",
        "--ebn0 0.3 --fade 40:3:4 --blocks 100",
        _COMMON,
    )
    demo.link_options(*EVERY_GROUP, defaults={"max_window": "--window; twice that when paced"})
    demo.run_option("pace", default="6 for a run with no end, or realtime if it has a symbol rate")
    demo.control()
    demo.figures()
    demo.sending()
    demo.receiving()
    demo.packets(receives=True)

    compare = Command(
        commands,
        "compare",
        "compare",
        "run five ways of dealing with error propagation on the same noise",
        "--blocks 60",
        _COMMON,
    )
    compare.run_option("pace", default="6 on a terminal, else none")
    compare.control()
    compare.summary()
    compare.report()
    compare.switch("--plain", "print a table even on a terminal")
    compare.switch("--quiet", "print nothing but warnings and errors")
    compare.link_options(
        *EVERY_GROUP,
        without="recovery",
        defaults={
            "max_window": "--window; twice that in the extension lane",
            "blocks": "no end on a terminal, else 100",
        },
    )

    tx = Command(commands, "network", "tx", "transmit to a receiver over TCP", "--connect lab:7460 --input data.bin")
    tx.network(listens=False, connects=True)
    tx.sending()
    tx.packets(receives=False)
    tx.figures()
    tx.link_options(PRESET, CODE, STREAM)

    rx = Command(
        commands,
        "network",
        "rx",
        "receive from transmitters over TCP",
        "--listen 0.0.0.0:7460 --ebn0 0.3 --output data.bin",
    )
    rx.network(listens=True, connects=False)
    rx.receiving(", and a folder keeps every transfer")
    rx.run_option("pace")
    rx.control()
    rx.packets(receives=True)
    rx.figures()
    rx.link_options(PRESET, "redundancy", CHANNEL, DECODER, RECOVERY)

    relay = Command(
        commands,
        "network",
        "channel",
        "be the channel between tx and rx, as a third process",
        "--listen 7461 --connect 7460 --ebn0 0.3",
    )
    relay.network(listens=True, connects=True)
    relay.run_option("pace")
    relay.control()
    relay.switch("--plain", "show no dashboard, even on a terminal")
    relay.events()
    relay.parser.set_defaults(summary=None, stats=None, report=None, interval=1.0)  # the two ends have the figures
    relay.link_options(CHANNEL, "round_trip")


def _study_commands(commands: Any) -> None:
    sweep = Command(
        commands,
        "sweep",
        "sweep",
        "measure error rates over lists (A,B) and ranges (START:STOP:STEP) of options",
        "--ebn0 -0.2:0.2:0.1 --frames 20 --blocks 100 --results waterfall.csv",
        (*_COMMON, "--frames", "--results"),
    )
    sweep.parser.usage = "%(prog)s [FILE.toml] [options]"
    sweep.add("file", "FILE.toml", "options, as in demos/paper; the command line overrides them", nargs="?")
    sweep.switch("--quick", "use the file's [quick] sizes")
    sweep.add("--results", "FILE.csv", "add rows here, and resume from those it has (default: results.csv)")
    for name in ("frames", "error_frames", "seconds"):
        sweep.run_option(name, lists=True)
    sweep.add("--workers", "K", "local processes (default: one a core)", whole)
    sweep.add("--scheduler", "ADDRESS", "run on this Dask cluster instead")
    sweep.summary()
    sweep.events()
    sweep.frames()

    report = Command(
        commands, "analysis", "report", "print results with intervals, bursts and the two-state model", "waterfall.csv"
    )
    report.results()
    report.add(
        "--against", "POINT", "count the frames that each point cured and harmed, of those that this one ran too"
    )
    report.summary()

    merge = Command(
        commands,
        "analysis",
        "merge",
        "add to one results file the rows of others that it lacks",
        "a.csv b.csv --output all.csv",
    )
    merge.results()
    merge.add("--output", "FILE.csv", "the file to add to", required=True)

    plot = Command(
        commands,
        "analysis",
        "plot",
        "draw a sweep's results or a run's --stats, --timeline or --packet-log, or export results for PyBER",
        "waterfall.csv --output waterfall.png",
    )
    plot.results()
    plot.add(
        "--output",
        "PATH",
        "a .png, .svg or .pdf, or a .txt for AFF3CT's result text, one file a curve",
        default="results.png",
    )
    plot.add(
        "--kind",
        "KIND",
        ", ".join(PLOT_KINDS) + " (default: all; ber with --width; tradeoff over an SNR log)",
        choices=PLOT_KINDS,
    )
    plot.add("--reference", "FILE", "another tool's curves, as AFF3CT's text or a CSV; repeatable", action="append")
    plot.add("--label", "TEXT", "a curve's name, in the legend's order, references last; repeatable", action="append")
    plot.add("--width", "INCHES", _WIDTH_HELP, number)
    plot.add("--axis", "SNR", "ebn0 or esn0 (default: ebn0, unless a rate is auto)", choices=("ebn0", "esn0"))
    plot.add(
        "--stretch",
        "FROM:TO",
        "of a timeline: block numbers, or times with s or ms (default: round the first request)",
        parsers.stretch,
    )
    plot.add("--title", "TEXT", "a title", default="")

    trace = Command(
        commands,
        "trace",
        "trace",
        "replay one frame of a sweep, block by block",
        "--results waterfall.csv --output frame.png",
    )
    trace.add("--results", "FILE.csv", "take the options from a point here; the decoder's, if given, override it")
    trace.add("--point", "ID", "that point (default: the first whose errors propagate, or else with errors)")
    trace.add("--frame", "N", "the frame's number (default: the point's first such frame, or 0)", whole)
    trace.add("--output", "PATH", "draw it, as .png, .svg or .pdf")
    trace.add(
        "--stretch",
        "FROM:TO",
        "print and draw only these blocks: their numbers, or times with s or ms",
        parsers.stretch,
    )
    trace.add("--width", "INCHES", _WIDTH_HELP, number)
    trace.run_option("timeline")
    trace.summary()
    trace.frames()

    bench = Command(
        commands, "bench", "bench", "measure the speed of the kernel, the decoder and the link", "--summary speed.json"
    )
    bench.add("--rounds", "N", "turns for each measurement, of which the best counts", whole, default=5)
    bench.summary()


def _recording_commands(commands: Any) -> None:
    encode = Command(
        commands,
        "recordings",
        "encode",
        "write a file's symbols as a SigMF recording",
        "--input data.bin --output burst --ebn0 1",
    )
    encode.add("--input", "PATH", "the file; - is standard input", required=True)
    encode.add("--output", "NAME", "writes NAME.sigmf-meta and NAME.sigmf-data", required=True)
    encode.add("--datatype", "TYPE", "rf32_le or cf32_le (default: rf32_le for BPSK)", choices=("rf32_le", "cf32_le"))
    encode.add(
        "--restart-every",
        "N",
        "restart the encoder every N blocks, the last of them padding, to bound error propagation",
        whole,
    )
    encode.link_options(PRESET, CODE, "seed", CHANNEL, defaults={"ebn0": "no noise", "esn0": "no noise"})

    decode = Command(
        commands,
        "recordings",
        "decode",
        "recover a file from a recording, or replay a recorded link",
        "--input burst --output data.bin",
    )
    decode.add(
        "--input", "NAME", "a SigMF recording or archive, or a headerless file; - is standard input", required=True
    )
    decode.add("--output", "PATH", "the file, or PATH.partial if some is lost; - is standard output")
    decode.add("--datatype", "TYPE", "any SigMF type, such as ci16_le or cu8 (default: the metadata's, else rf32_le)")
    decode.add("--restart-every", "N", "as given to encode, for a headerless file", whole)
    decode.run_option("timeline")
    decode.summary()
    decode.link_options(PRESET, CODE, DECODER, defaults={"window": "6, or a recorded link's"})


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="transceiver",
        description="A streaming transceiver emulator for braided convolutional codes.",
        epilog="Start with: transceiver demo. Each command has its own --help.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (_live_commands, _study_commands, _recording_commands):
        add(commands)
    return parser
