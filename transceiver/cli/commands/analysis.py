"""transceiver report, merge and plot"""

import argparse
from pathlib import Path

from ...errors import require
from ...files import write_file
from ...study.aff3ct import to_aff3ct
from ...study.counts import Batch
from ...study.outcome import curves_of, distinct, outcomes_of
from ...study.point import point_id
from ...study.results import ResultsFile, read_batches
from ...text import printable
from ..display import figure_stream, write_summary
from ..tables import outcomes_json, print_diagnostics, print_outcomes


def _batches(arguments: argparse.Namespace) -> list[Batch]:
    names = arguments.files + arguments.results
    require(bool(names), "name a results file")
    batches = read_batches(names)
    unknown = set(arguments.point or ()) - {point_id(batch.key) for batch in batches}
    require(not unknown, f"there is no point {min(unknown, default='')}: transceiver report lists them")
    return [batch for batch in batches if not arguments.point or point_id(batch.key) in arguments.point]


def report(arguments: argparse.Namespace) -> None:
    outcomes, stream = outcomes_of(_batches(arguments)), figure_stream(arguments)
    write_summary(arguments, outcomes_json(outcomes, {}))
    print_outcomes(outcomes, {}, stream)
    print(file=stream)
    print_diagnostics(outcomes, stream)


def merge(arguments: argparse.Namespace) -> None:
    offered, merged = _batches(arguments), ResultsFile(arguments.output, must_exist=False)
    present = set(map(id, merged.batches))
    fresh = [batch for batch in distinct(merged.batches + offered) if id(batch) not in present]
    merged.append(fresh)
    print(
        f"added {len(fresh)} rows to {printable(arguments.output)}; {len(offered) - len(fresh)} repeated frames it has"
    )


def plot(arguments: argparse.Namespace) -> None:
    outcomes, path = outcomes_of(_batches(arguments)), Path(arguments.output)
    if path.suffix.lower() == ".txt":
        curves = curves_of(outcomes)
        for number, (label, curve) in enumerate(curves.items(), 1):
            name = path.with_stem(f"{path.stem}-{number}") if len(curves) > 1 else path
            write_file(
                name, to_aff3ct(f"{arguments.title or 'Braided convolutional code'} {label}".strip(), curve).encode()
            )
            print(f"wrote {printable(name)}")
        return

    from ...study.plots import canvas, diagnostics
    from ...study.plots import curves as curve_plots

    special = {"bursts": diagnostics.plot_bursts, "model": diagnostics.plot_model}.get(arguments.kind)
    figure = special(outcomes) if special else curve_plots.plot_curves(outcomes, arguments.kind, arguments.axis)
    canvas.save(figure, path, arguments.title)
    print(f"wrote {printable(path)}")
