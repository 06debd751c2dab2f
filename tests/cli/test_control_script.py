"""A script steers a running link with --control."""

import contextlib
import json
import os
from pathlib import Path

import pytest
import trio
from helpers import SMALL, SMALL_FLAGS, finish, needs_posix, read_json, read_until

from transceiver.cli.control_script import ControlScript
from transceiver.link.channel_controls import ChannelControls
from transceiver.link.memory_link import MemoryLink
from transceiver.options.link_config import LinkConfig


def file_of(data):
    Path("lines").write_bytes(data)
    return Path("lines").open("rb")


async def obey(data, **options):
    """Follow some lines to their end. Returns the channel, and how often it was asked to stop."""
    link = MemoryLink(LinkConfig.from_options(**SMALL, **options))
    stops = []
    with contextlib.ExitStack() as stack:
        script = ControlScript(stack, f"/dev/fd/{stack.enter_context(file_of(data)).fileno()}")
        with script.steering(ChannelControls([link.channel])):
            await script.follow(lambda: stops.append(True))
    return link.channel, len(stops)


@needs_posix
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("start", [{"esn0": 5}, {"esn0": "inf"}, {"snr_trace": [("0s", 1), ("0.1s", 9)]}])
async def test_the_lines_set_the_level_start_fades_and_stop(encoding, start, caplog):
    text = "# a pass\r\nESN0 -2.5\r\n\r\nfade 2 3\nfade 50ms 1\rstop"
    channel, stops = await obey(text.encode(encoding), symbol_rate=1e5, **start)
    # Two blocks are 3,000 symbols, and 50 ms is 5,000.
    assert [channel.esn0_db_at(time) for time in (0, 2999, 3000, 4999, 5000, 10**5)] == [
        -6.5,
        -6.5,
        -3.5,
        -3.5,
        -2.5,
        -2.5,
    ]
    assert stops == 1
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@needs_posix
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("esno 3", "did you mean esn0?"),
        ("esn0", "write it as esn0 DB"),
        ("esn0 nan", "nan"),
        ("esn0 1,5", "write decimals with a point"),
        ("fade 0 3", "a fade's length"),
        ("fade 1s 3", "needs --symbol-rate"),
        ("stop now", "write it as stop"),
        ("esn0 " + "1" * 10**5, "over the limit of 256 bytes"),
    ],
    ids=lambda value: value[:12],
)
async def test_a_bad_line_gets_a_warning_and_the_next_is_obeyed(line, cause, caplog):
    channel, stops = await obey(f"{line}\nesn0 7\n".encode())
    (warning,) = (record for record in caplog.records if record.levelname == "WARNING")
    assert cause in warning.reason
    assert (channel.esn0_db_at(0), stops) == (7, 0)


@needs_posix
async def test_a_fifo_outlasts_its_writers_and_a_change_waits_for_a_link():
    os.mkfifo("control")
    link = MemoryLink(LinkConfig.from_options(**SMALL))
    with contextlib.ExitStack() as stack, trio.fail_after(30):
        script = ControlScript(stack, "control")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(script.follow, nursery.cancel_scope.cancel)
            for line in ("esn0 4\n", "stop\n"):
                await trio.Path("control").write_text(line)
                await trio.sleep(0.05)
            await trio.sleep_forever()
        with script.steering(ChannelControls([link.channel])):
            assert link.channel.esn0_db_at(0) == 4


@pytest.mark.parametrize(
    ("line", "cause"),
    [("demo --control nothing", "mkfifo"), ("demo --control - --input -", "cannot read the same stream")],
)
def test_a_control_that_cannot_be_read_is_refused(cli, line, cause):
    status, _, errors = cli(line)
    assert (status, cause in errors) == (2, True)


@needs_posix
@pytest.mark.parametrize("where", ["demo", "rx", "channel"])
def test_a_script_disturbs_a_link_wherever_the_channel_runs(processes, where):
    os.mkfifo("control")
    steered = "--esn0 0 --symbol-rate 100k --pace realtime --control control --log events --log-json"
    receiver = "--window 6 --summary rx.json --interval 0.1"
    if where == "demo":
        watched = processes.start(f"demo {SMALL_FLAGS} {steered} {receiver}")
    else:
        watched, port = processes.listen(f"rx --once {receiver} {steered if where == 'rx' else ''}")
        if where == "channel":
            _, port = processes.listen(f"channel --once --connect {port} {steered}")
        transmitter = processes.start(f"tx --connect {port} --block-size 500 --summary tx.json")
    read_until(watched.stdout, "requests 0")
    Path("control").write_text("fade 100ms 15\n")
    read_until(watched.stdout, "requests [1-9]")
    Path("control").write_text("stop\n")
    assert finish(watched, 60)[0] == 0
    summary = read_json("rx.json")
    assert summary["retransmissions"] > 0
    events = [json.loads(line) for line in Path("events").read_text().splitlines()]
    (fade,) = (event for event in events if event["event"] == "fade_started")
    assert 0.1 < fade["air_s"] < summary["air_seconds"]
    assert fade["air_s"] == fade["air_symbols"] / 100_000
    if where != "demo":  # however it was stopped, both ends have one summary
        finish(transmitter, 60)
        assert read_json("tx.json") == summary
