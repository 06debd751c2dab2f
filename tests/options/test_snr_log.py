from pathlib import Path

import pytest

from transceiver import UsageError
from transceiver.options.parsers import Seconds
from transceiver.options.snr_log.reader import read_snr_log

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
    assert read_snr_log("trace.csv") == [(0, -3.5), (10, -4.25), (20, 1)]


@pytest.mark.parametrize("text", ["snr_db\n-3.5\n2\n", "-3.5\n2\n", "esn0_db\n-3,5\n2\n"])
def test_rows_without_a_block_column_are_one_block_apart(text):
    Path("trace.csv").write_text(text)
    assert read_snr_log("trace.csv") == [(0, -3.5), (1, 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("esn0_db\n", "rows of numbers"),
        ("-3,5\n-4,25\n", "decimal commas"),
        ("block,esn0_db\n0,-3,5\n", "semicolons"),
        ("block,esn0_db\n0,high\n", "line 2: 'high'"),
        ("block,esn0_db\n0,\n", "no reading"),
        ("block,esn0_db\n5,1\n5,2\n", "increase"),
        ("block;esn0_db\n1,000;2\n", "ambiguous"),
        ("block;esn0_db\n1.000;2,5\n", "ambiguous"),
        ("time,power\n0,1\n", "no SNR column among time, power.*--trace-columns"),
        ("snr,esn0\n0,1\n", "more than one"),
    ],
)
def test_an_unclear_trace_is_refused_with_the_cause(text, cause):
    Path("trace.csv").write_text(text)
    with pytest.raises(UsageError, match=cause):
        read_snr_log("trace.csv")


def read(text, *columns, timed=True):
    Path("log").write_text(text)
    points = read_snr_log("log", columns or None, timed=timed)
    return [(time.value if isinstance(time, Seconds) else f"block {time:g}", db) for time, db in points]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time_s", "0|10|60"),
        ("t", "5.5|15.5|65.5"),
        ("Time (ms)", "0|10000|60000"),
        ("timeMs", "0|10000|60000"),
        ("elapsed_min", "0|0.16666667|1"),
        ("timestamp", "1722419206|1722419216|1722419266"),
        ("epoch", "1722419206673|1722419216673|1722419266673"),
        ("time", "2024-02-29T23:59:55Z|2024-03-01T00:00:05Z|2024-03-01T01:00:55+01:00"),
        ("datetime", "2024-07-31 09:46:46.5|2024-07-31 09:46:56.5|2024-07-31 09:47:46.5"),
        ("Timestamp", "2020.01.16_12.10.03|2020.01.16_12.10.13|2020.01.16_12.11.03"),
        ("time", "23:59:55|00:00:05|00:00:55"),
        ("time", "01/02/2024 11:59:55 AM|01/02/2024 12:00:05 PM|01/02/2024 12:00:55 PM"),
    ],
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "   "])
def test_times_as_loggers_write_them(name, times, delimiter):
    rows = [(name, "SNR (dB)"), *zip(times.split("|"), ("3", "-8 dB", "3"), strict=True)]
    assert read("".join(delimiter.join(row) + "\n" for row in rows)) == [(0, 3), (10, -8), (60, 3)]


@pytest.mark.parametrize(
    "text",
    [
        "# SNR measured on the roof\n# time sinr(db)\n0 3\n10 -8\n60 3\n",
        "SINR log of the drive, over time\n\ntime,rsrp,SS-SINR\ns,dBm,dB\n0,-90,3\n10,-99,-8\n60,-90,3\n",
        "Date;Time;SINR\n31.12.2024;23:59:55;3,0\n01.01.2025;00:00:05;-8,0\n01.01.2025;00:00:55;3,0\n",
        "sent_time(ms) got_time(ms) delay(ms) sinr(db)\n0 41 41 3 0.0\n10000 10020 20 -8 0.0\n60000 60019 19 3 0.0\n",
        "time,snr\n60,3\n10,-8\n0,3\n",
    ],
)
def test_layouts(text):
    assert read(text) == [(0, 3), (10, -8), (60, 3)]


@pytest.mark.parametrize("gap", ["", "-", "n/a", "NaN", "-999", "2147483647", "99"])
def test_the_last_value_holds_over_a_gap_and_the_gaps_are_counted(gap, caplog):
    assert read(f"time,snr\n0,{gap}\n1,4\n2,{gap}\n3,5\n") == [(0, 4), (1, 4), (2, 4), (3, 5)]
    assert read(f"snr\n4\n{gap}\n5\n") == [("block 0", 4), ("block 1", 4), ("block 2", 5)]
    assert [record.gaps for record in caplog.records] == [2, 1]


def test_rows_with_one_stamp_share_its_second():
    assert read("time,snr\n0,1\n0,2\n5,3\n5,4\n") == [(0, 1), (0.5, 2), (5, 4)]


def test_without_a_symbol_rate_the_unused_column_is_named(caplog):
    assert read("time_s,snr_db\n0,3\n10,-8\n", timed=False) == [("block 0", 3), ("block 1", -8)]
    assert [record.column for record in caplog.records] == ["time_s"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,snr,sinr\n0,1,2\n", r"\(snr, sinr\).*--trace-columns"),
        ("time,dl_snr,ul_snr\n0,1,2\n", "dl_snr, ul_snr"),
        ("gps_time,uptime,snr\n0,0,1\n1,1000,2\n", r"\(gps_time, uptime\).*--trace-columns"),
        ("time,snr\n0,1\n5,1\n4,1\n", "line 4.*backward"),
        ("time,snr\n01/02/2024 23:59:59,1\n02/02/2024 00:00:01,1\n", "day or the month"),
        ("time,snr\n43846.50698,1\n43846.50699,2\n", "count of days"),
        ("time,snr\n12:30,1\n", "not a time"),
        ("0,1.5\n10,2.5\n", "blocks or seconds"),
    ],
)
def test_an_ambiguous_log_lists_the_candidates(text, cause):
    with pytest.raises(UsageError, match=cause):
        read(text)


def test_columns_can_be_chosen_by_any_name():
    text = "when,x,level (dB),snr\n0,0,1,7\n2,1,3,7\n"
    assert read(text, "when", "level") == [(0, 1), (2, 3)]
    with pytest.raises(UsageError, match=r"no column 'other'.*when, x"):
        read(text, "other", "level")
