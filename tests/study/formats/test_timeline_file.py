from pathlib import Path

import pytest

from transceiver import UsageError
from transceiver.options.parsers import stretch
from transceiver.study.formats.timeline import read_stretch
from transceiver.study.plots.sequence import plot_sequence

RUN = "demo --block-size 500 --ebn0 1 --symbol-rate 150k --round-trip 40ms --fade 30:2:9 --blocks 60 --quiet"


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_a_stretch_is_drawn(cli, name):
    """A block is 10 ms, and each flight 20."""
    cli(f"{RUN} --timeline {name}")
    assert cli(f"plot {name} --output t.png")[0] == 0
    text = Path(name).read_text()
    events, start, end = read_stretch(text, name, None)
    (request,) = (event for event in events if event.event == "retransmit")
    assert start == 1500 * (request.block - 3)
    snr, diagram = plot_sequence(events, start, end).axes
    (arrow,) = (line for line in diagram.lines if line.get_label() == "retransmit")
    assert list(arrow.get_xdata()) == pytest.approx([10 * request.block + 60, 10 * request.block + 80])
    assert (min(snr.lines[0].get_ydata()), max(snr.lines[0].get_ydata())) == (-12.771, -3.771)
    assert (
        read_stretch(text, name, stretch("5:7"))[1:]
        == read_stretch(text, name, stretch("50ms:0.12s"))[1:]
        == (7500, 18_000)
    )


def test_it_reads_the_same_as_a_spreadsheet_saves_it_and_with_its_last_row_torn(cli):
    cli(f"{RUN} --timeline t.csv")
    text = Path("t.csv").read_text()
    saved = "A title\n" + text.replace(",", ";").replace(".", ",")[:-30]
    assert repr(read_stretch(saved, "t", None)) == repr(read_stretch(text, "t", None))


@pytest.mark.parametrize(
    ("row", "chosen", "cause"),
    [
        ("2,first,0,0,5", None, "format 1"),
        ("1,last,0,0,5", None, "no event"),
        ("1,first,0,x,5", None, "line 2: start"),
        ("1,first,0,0,5", "1s:2s", "no --symbol-rate"),
        ("1,first,0,0,5", "7:9", "no rows"),
    ],
)
def test_what_cannot_be_drawn_is_named(row, chosen, cause):
    with pytest.raises(UsageError, match=cause):
        read_stretch(f"format,event,block,start,end\n{row}\n", "t", chosen and stretch(chosen))
