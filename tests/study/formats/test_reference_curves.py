"""Another tool's curves, as people save them: each is read rightly, or refused with the cause."""

from pathlib import Path

import pytest
from helpers import SMALL

from transceiver import UsageError, plot, sweep
from transceiver.study.formats.reference_curves import read_reference


def read(text, encoding="utf-8"):
    Path("theirs.csv").write_bytes(text.encode(encoding))
    return {curve.name: (curve.columns["ebn0"], curve.columns["ber"]) for curve in read_reference("theirs.csv")}


@pytest.mark.parametrize(
    ("text", "curves"),
    [
        ("Eb/N0,BER (%)\n1,0.8\n", {"theirs": ([1], [0.008])}),
        ("# Eb/N0 (dB)  BER\n 1.0  0.1\n# a remark\n2 0.01\n", {"theirs": ([1, 2], [0.1, 0.01])}),
        ("# ebn0, ber of our decoder\n# ebn0, ber\nebn0,ber\n1,0.1\n", {"theirs": ([1], [0.1])}),
        ("label,ebn0,ber\n#1 turbo,1,0.1\n# a remark\nldpc,1,0.2\n", {"#1 turbo": ([1], [0.1]), "ldpc": ([1], [0.2])}),
        ("code,label,ebn0,ber\nturbo,a,1,0.1\nturbo,b,1,0.2\n", {"a": ([1], [0.1]), "b": ([1], [0.2])}),
        (
            "code,label,ebn0,ber\nx,a,1,0.1\ny,a,1,0.2\ny,b,1,0.3\n",
            {"x, a": ([1], [0.1]), "y, a": ([1], [0.2]), "y, b": ([1], [0.3])},
        ),
        ("ebn0,ber,frames,note\n1,0.1,10,slow\n2,0.01,10,\n", {"theirs": ([1, 2], [0.1, 0.01])}),
    ],
)
def test_a_table_is_read_as_it_was_meant(text, curves):
    assert read(text) == curves


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("decoder,ebn0,ber\nbp,1,0.1\nbp,2,0.01\nms,1,0.2\nms,2,0.1\n", "column 'decoder'"),
        ("scheme,ebn0,ber\nbp,1,0.1\nbp,3,0.01\nms,2,0.2\nms,4,0.1\n", "column 'scheme'"),
        ("iterations,ebn0,ber\n5,1,0.1\n5,2,0.01\n9,1,0.2\n9,2,0.1\n", "column 'iterations'"),
        ("ebn0,ber\n1,0.1\n2,0.01\n1,0.2\n", "line 4 has the SNR of an earlier row"),
        ("label,ebn0,ber\nbp,1,0.1\n,2,0.01\nms,1,0.2\n", "line 3 has no 'label'"),
        ("label,ebn0,ber\n\u043a\u043e\u0434,1,0.1\n\u0434\u0432\u0430,2,0.2\n", "save the file as UTF-8"),
        ("#   EP |  FRA |  BE |  FE |  BER |  FER\n 0.1 | 9 | 9 | 1 | 0.1 | 0.1\n", "it has no SNR"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, cause):
    with pytest.raises(UsageError, match=cause):
        read(text, "cp1251")


def test_the_fer_of_our_own_export_is_no_block_error_rate(cli):
    rows = sweep(**SMALL, ebn0=[-1, 0], blocks=10, frames=1, workers=1, results="results.csv")
    cli("plot results.csv --output ours.txt")
    with pytest.raises(UsageError, match="its FER is of whole frames"):
        plot(rows, kind="bler", references="ours.txt")
