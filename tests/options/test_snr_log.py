import io
import os
from pathlib import Path

import pytest
from helpers import plan_of, read_json
from rich.console import Console

from transceiver import UsageError, run_link
from transceiver.cli.screens.dashboard import Dashboard
from transceiver.measure.status import ReportedStatus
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


def warnings(caplog):
    return [record for record in caplog.records if record.levelname == "WARNING"]


def read(text, *columns, timed=True, **options):
    Path("log").write_text(text, encoding="utf-8")
    points = read_snr_log("log", columns or None, timed=timed, **options)
    return [(time.value if isinstance(time, Seconds) else f"block {time:g}", db) for time, db in points]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time_s", "0|10|60"),
        ("t", "5.5|15.5|65.5"),
        ("Time (ms)", "0|10000|60000"),
        ("timeMs", "0|10000|60000"),
        ("time_usec", "0|1e7|6e7"),
        ("Time (mins)", "0|0.16666667|1"),
        ("ms_time", "0|10000|60000"),
        ("TIMESTAMP_NANOS", "0|1e10|6e10"),
        ("mstime", "0|10000|60000"),
        ("t[µs]", "0|1e7|6e7"),
        ("elapsedMillis", "0|10000|60000"),
        ("time", "0ms|10s|1min"),
        ("time", "95955.5|100005.5|100055.5"),
        ("time", "20241231235955|20250101000005|20250101000055"),
        ("time", "16-Jan-2020_12:10:03|16-Jan-2020_12:10:13|16-Jan-2020_12:11:03".replace("_", "T")),
        ("time", "01/02/2024 23:59:55|02/02/2024 00:00:05|02/02/2024 00:00:55"),
        ("time", "02/01/2024 23:59:55|02/02/2024 00:00:05|02/02/2024 00:00:55"),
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
def test_times_as_loggers_write_them(name, times, delimiter, caplog):
    rows = [(name, "SNR (dB)"), *zip(times.split("|"), ("3", "-8 dB", "3"), strict=True)]
    assert read("".join(delimiter.join(row) + "\n" for row in rows)) == [(0, 3), (10, -8), (60, 3)]
    assert not warnings(caplog)


@pytest.mark.parametrize(
    "text",
    [
        "# SNR measured on the roof\n# time sinr(db)\n0 3\n10 -8\n60 3\n",
        "SINR log of the drive, over time\n\ntime,rsrp,SS-SINR\ns,dBm,dB\n0,-90,3\n10,-99,-8\n60,-90,3\n",
        "Date;Time;SINR\n31.12.2024;23:59:55;3,0\n01.01.2025;00:00:05;-8,0\n01.01.2025;00:00:55;3,0\n",
        "sent_time(ms) got_time(ms) delay(ms) sinr(db)\n0 41 41 3 0.0\n10000 10020 20 -8 0.0\n60000 60019 19 3 0.0\n",
        "time;cc;pci;dl_mcs;dl_snr\n1000;0;1;9;3\n11000;0;1;9;-8\n61000;0;1;9;3\n#eof\n",
        "seq,airtime,time,snr\n1,5,0,3\n2,6,10,-8\n3,7,60,3\n",
        "1722419206,3\n1722419216,-8\n1722419266,3\n",
        "time,snr\nThu Jan 16 12:10:03 CET 2020,3\nThu Jan 16 12:10:13 CET 2020,-8\nThu Jan 16 12:11:03 CET 2020,3\n",
        "time,snr\n00:00:55,3\n00:00:05,-8\n23:59:55,3\n",
        "time,snr\n60,3\n10,-8\n0,3\n",
    ],
)
def test_layouts(text):
    assert read(text) == [(0, 3), (10, -8), (60, 3)]


@pytest.mark.parametrize("gap", ["", "-", "n/a", "NaN", "-999", "2147483647", "99"])
def test_the_last_value_holds_over_a_gap_and_the_gaps_are_counted(gap, caplog):
    assert read(f"time,snr\n0,{gap}\n1,4\n2,{gap}\n3,5\n") == [(0, 4), (1, 4), (2, 4), (3, 5)]
    assert read(f"snr\n4\n{gap}\n5\n") == [("block 0", 4), ("block 1", 4), ("block 2", 5)]
    assert [record.gaps for record in warnings(caplog)] == [2, 1]


def test_rows_with_one_stamp_share_its_second():
    assert read("time,snr\n0,1\n0,2\n5,3\n5,4\n") == [(0, 1), (0.5, 2), (5, 4)]


def test_without_a_symbol_rate_the_unused_column_is_named(caplog):
    assert read("time_s,snr_db\n0,3\n10,-8\n", timed=False) == [("block 0", 3), ("block 1", -8)]
    assert [record.column for record in warnings(caplog)] == ["time_s"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,snr,sinr\n0,1,2\n", r"\(snr, sinr\).*--trace-columns"),
        ("time,dl_snr,ul_snr\n0,1,2\n", "dl_snr, ul_snr"),
        ("gps_time,uptime,snr\n0,0,1\n1,1000,2\n", r"\(gps_time, uptime\).*--trace-columns"),
        ("time,snr\n3,1\n5,1\n4,1\n6,1\n2,1\n", "no clock.*--trace-columns"),
        ("0;1;2\n1;1;2\n", "--trace-columns"),
        (
            "time,snr\n01/02/2024 23:59:59,1\n02/02/2024 00:00:01,1\n",
            "day or the month.*--trace-time '%d/%m/%Y %H:%M:%S'",
        ),
        ("time,snr\n43846.50698,1\n43846.50699,2\n", "count of days.*--trace-time d"),
        ("time,snr\n12:30,1\n", "not a time.*--trace-time %H:%M"),
        ("0,1.5\n10,2.5\n", "blocks or seconds.*--trace-time"),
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


@pytest.mark.parametrize(
    ("times", "seconds", "event", "line"),
    [
        ("23:59:58 00:00:00 23:59:59 00:00:01", [0, 1, 2, 3], "time_goes_backward", 4),
        ("01:59:58 01:59:59 03:00:00 03:00:01", [0, 1, 3602, 3603], "gap_in_times", 4),
        ("01:59:59 03:00:00", [0, 3601], "odd_length_of_log", 3),
        ("02:59:58 02:59:59 02:00:00 02:00:01", [0, 1, 2, 3], "time_goes_backward", 4),
        ("1000 2000 3000", [0, 1000, 2000], "odd_length_of_log", 3),
        ("05/03/2024 06/03/2024 13/03/2024", [0, 86_400, 8 * 86_400], "odd_length_of_log", 3),
    ],
)
def test_a_doubtful_result_gets_a_warning_that_names_the_row(caplog, times, seconds, event, line):
    assert [time for time, _ in read("time,snr\n" + "".join(f"{time},1\n" for time in times.split()))] == seconds
    assert [(record.msg, record.line) for record in warnings(caplog)] == [(event, line)]
    assert "--trace-time" in warnings(caplog)[0].reason


@pytest.mark.parametrize("name", ["time_ticks", "Time (jiffies)", "time_10ms", "time_m"])
def test_a_part_of_a_name_that_might_be_a_unit_is_a_warning(caplog, name):
    read(f"{name},snr\n0,1\n1,2\n")
    assert [record.msg for record in warnings(caplog)] == ["unit_in_doubt"]


@pytest.mark.parametrize(
    ("text", "columns", "time", "step"),
    [
        ("time_s,snr\n0,1\n2,3\n", (), "ms", 0.002),
        ("time,snr\n43846.5,1\n43846.75,3\n", (), "d", 21_600),
        ("time,snr\n12:30,1\n12:32,3\n", (), "%M:%S", 2),
        ("time,snr\n2024-03-05 14:07,1\n2024-03-05 14:09,3\n", (), None, 120),
        ("time,snr\n05/03/2024,1\n05/04/2024,3\n", (), "%m/%d/%Y", 86_400),
        ("tick,snr\n0,1\n2,3\n", (), "min", 120),
        ("time,snr\n0,1\n2,3\n", (), "blocks", "block 2"),
        ("7;0;x;1\n8;2;y;3\n", ("2", "4"), None, 2),
        ("My log\n7 0 x 1\n8 2 y 3\n", ("2", "4"), "us", 2e-6),
        ("a,t_ms,b\n7,0,1\n8,2,3\n", ("2", "3"), None, 0.002),
        ("a,when,b\n7,0,1\n8,2,3\n", ("2", "b"), None, 2),
        ("2024-01-01,10:00:00,1\n2024-01-03,10:00:00,3\n", ("1+2", "3"), None, 172_800),
    ],
)
def test_options_overrule_every_guess(text, columns, time, step):
    assert read(text, *columns, time=time)[1] == (step, 3)


@pytest.mark.parametrize(("mark", "gaps", "level"), [("-inf", None, -100), ("-99", None, 4), ("-99", "outage", -100)])
def test_a_lost_signal_is_an_outage_and_a_mark_is_a_choice(caplog, mark, gaps, level):
    assert read(f"time,snr\n0,4\n1,{mark}\n2,5\n", gaps=gaps)[1] == (1, level)
    assert ["--trace-gaps outage" in record.reason for record in warnings(caplog)] == [True] * (level == 4)


@pytest.mark.parametrize(
    ("text", "second", "events"),
    [
        ("block_index,snr_db\n0,1\n9,3\n", "block 9", []),
        ("seq,airtime,snr\n0,1,1\n9,2,3\n", "block 1", ["no_time_column"]),
        ("1722419206,1.5\n1722419216,3\n", "block 1", ["times_not_used"]),
        ("0.0,1.5\n0.5,3\n", "block 0.5", ["odd_block_numbers"]),
    ],
)
def test_without_a_symbol_rate_a_first_column_is_used_or_named(caplog, text, second, events):
    assert read(text, timed=False)[1] == (second, 3)
    assert [record.msg for record in warnings(caplog)] == events


def test_a_run_and_a_sweep_say_how_the_log_was_read(cli):
    Path("log").write_text("a;b\n0;1,5\n20;-2\n40;4\n")
    flags = "--block-size 100 --symbol-rate 100k --snr-trace log --trace-columns 1,2 --trace-time ms"
    line = "log: times from 'a', in ms, as given; 3 rows over 40 ms, a step of 20 ms; SNR from 'b', -2 to 4 dB"
    _, out, errors = cli(f"demo {flags} --summary s.json")
    assert line == read_json("s.json")["snr_log"]
    assert line in errors.splitlines()[0]
    assert line in out
    assert line in cli(f"sweep {flags} --frames 1 --blocks 5 --workers 1 --results {os.devnull}")[2]
    options = {"symbol_rate": "100k", "snr_trace": "log", "trace_columns": (1, 2), "trace_time": "ms"}
    assert run_link(block_size=100, **options).snr_log == line
    console = Console(file=io.StringIO(), width=80)
    console.print(Dashboard(ReportedStatus(plan_of(**options))).render([], 80))
    screen = console.file.getvalue().splitlines()
    assert (len(screen), " ".join(map(str.strip, screen[1:3]))) == (24, line)


def test_digits_run_together_are_a_clock_or_a_warning(caplog):
    assert read("time,snr\n120058,1\n120059,1\n120100,1\n")[-1] == (2, 1)
    assert not warnings(caplog)
    assert read("time,snr\n120000,1\n120050,1\n120100,1\n")[-1] == (100, 1)
    assert "%H%M%S" in warnings(caplog)[0].reason


@pytest.mark.parametrize(("unit", "per_second"), [("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_stamps_since_1970_tell_their_unit_by_their_size(unit, per_second):
    rows = "".join(f"{(1_700_000_000 + 2 * n) * per_second},{n}\n" for n in range(3))
    Path("log.csv").write_text("timestamp,snr\n" + rows)
    points = read_snr_log("log.csv", timed=True)
    assert points == [(Seconds(0), 0), (Seconds(2), 1), (Seconds(4), 2)]
    assert f"in {unit} since 1970" in points.reading


def timed_log(text, columns=None, **options):
    Path("log.csv").write_text(text)
    return [(time.value, db) for time, db in read_snr_log("log.csv", columns, timed=True, **options)]


@pytest.mark.parametrize("name", ["sinrLinear", "snr_lin", "SNR (linear)", "linSNR"])
def test_a_column_that_says_it_is_linear_is_converted(name):
    text = f"time,{name}\n0,1\n1,10\n2,1000\n3,0\n"
    assert timed_log(text, ("time", name)) == [(0, 0), (1, 10), (2, 30), (3, -100)]
    with pytest.raises(UsageError, match="no linear SNR"):
        timed_log(text + "4,-3\n", ("time", name))


def test_an_uplink_is_not_linear():
    assert timed_log("time,uplink_snr\n0,1\n1,10\n") == [(0, 1), (1, 10)]


def test_choosing_only_the_snr_leaves_the_clock_to_be_found():
    assert timed_log(",dl_snr,elapsed_s\n0,3,0.0\n1,4,0.5\n2,5,2.0\n", ("", "dl_snr")) == [(0, 3), (0.5, 4), (2, 5)]


def test_a_date_of_six_digits_is_refused_until_its_format_is_given():
    text = "time,snr\n250314 2358,1\n250315 0000,2\n"
    with pytest.raises(UsageError, match="--trace-time"):
        timed_log(text)
    assert timed_log(text, time="%y%m%d %H%M") == [(0, 1), (120, 2)]


@pytest.mark.parametrize("times", [(0, 4, 1, 5, 2, 6), (0, 100, 101, 1, 102, 2, 3, 103, 4, 104, 5)])
def test_a_clock_that_the_user_chose_is_sorted_however_it_was_shuffled(times):
    text = "when,snr\n" + "".join(f"{time},{time / 10}\n" for time in times)
    assert timed_log(text, ("when", "snr"), time="s") == [(time, time / 10) for time in sorted(times)]


def test_a_header_that_comes_again_behind_a_time_stamp_is_skipped(caplog):
    text = "12:00:00,snr,rsrp\n12:00:01,3,-80\n12:00:02,snr,rsrp\n12:00:03,4,-80\n"
    assert timed_log(text, ("1", "snr")) == timed_log(text, ("1", "2")) == [(0, 3), (2, 4)]
    assert "line 3" in next(record.reason for record in caplog.records if record.msg == "headers_skipped")


def test_a_log_far_over_the_limit_is_refused_before_it_is_cut_into_cells(monkeypatch):
    monkeypatch.delattr("transceiver.options.snr_log.reader.find_snr")
    with pytest.raises(UsageError, match="1 to 100,000 rows"):
        timed_log("time,snr\n" + "1,2\n" * 300_000)


@pytest.mark.parametrize(("difference", "is_warned_of"), [(12, True), (0, False)])
def test_rows_that_take_turns_between_two_users_get_a_warning(caplog, difference, is_warned_of):
    rows = (f"{i / 10},{'ab'[i % 2]},{i // 2 % 3 + difference * (i % 2)}" for i in range(40))
    Path("log.csv").write_text("\n".join(["time_s,ue,snr_db", *rows]))
    plan_of(snr_trace="log.csv", symbol_rate=1e5)
    assert any("the column 'ue'" in record.reason for record in warnings(caplog)) == is_warned_of
