from pathlib import Path

import pytest

from transceiver import UsageError
from transceiver.options.snr_trace import read_snr_trace

CLEAN = "block,esn0_db\n0,-3.5\n10,-4.25\n20,1\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").replace("-", "\N{MINUS SIGN}").encode(),
        ("Messung März, Dach\n\n" + CLEAN + ",\n").encode("cp1252"),
        b'sep=,\n"Es/N0 (dB)", Note, Block\n"-3,5",a,0\n-4.25 dB,b,10\n1,,20',
        b"# measured\n0,-3.5\n10,-4.25\n20,1\n",
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(saved):
    Path("trace.csv").write_bytes(saved)
    assert read_snr_trace("trace.csv") == [(0, -3.5), (10, -4.25), (20, 1)]


@pytest.mark.parametrize("text", ["snr_db\n-3.5\n2\n", "-3.5\n2\n", "esn0_db\n-3,5\n2\n"])
def test_rows_without_a_block_column_are_one_block_apart(text):
    Path("trace.csv").write_text(text)
    assert read_snr_trace("trace.csv") == [(0, -3.5), (1, 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("esn0_db\n", "rows of numbers"),
        ("-3,5\n-4,25\n", "decimal commas"),
        ("block,esn0_db\n0,-3,5\n", "semicolons"),
        ("block,esn0_db\n0,nan\n", "line 2: 'nan'"),
        ("block,esn0_db\n0,\n", "line 2"),
        ("block,esn0_db\n5,1\n5,2\n", "increase"),
        ("block;esn0_db\n1,000;2\n", "ambiguous"),
        ("block;esn0_db\n1.000;2,5\n", "ambiguous"),
        ("time,power\n0,1\n", "no Es/N0 column"),
        ("snr,esn0\n0,1\n", "more than one"),
    ],
)
def test_an_unclear_trace_is_refused_with_the_cause(text, cause):
    Path("trace.csv").write_text(text)
    with pytest.raises(UsageError, match=cause):
        read_snr_trace("trace.csv")
