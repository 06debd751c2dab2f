import gc
import os
import sys
import threading
import tracemalloc
from pathlib import Path

import pytest
import trio
from helpers import SMALL, counts, needs_posix, random_file, simulate

from transceiver import LinkError, UsageError, run_link, run_link_async
from transceiver.files.writing import Output
from transceiver.link.memory_link import MemoryLink
from transceiver.measure.histogram import bucket
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.supplies import _draw

BODY = (500 - 32) // 8


async def until(condition, seconds=30):
    with trio.fail_after(seconds):
        while not condition():  # noqa: ASYNC110
            await trio.sleep(0.005)


@pytest.mark.parametrize("size", [0, 1, BODY - 1, BODY, BODY + 1, 3 * BODY, 20_000])
@pytest.mark.parametrize("recovery", ["repeat", "retransmit"])
def test_the_same_bytes_come_out(size, recovery):
    data = random_file("in", size)
    run = run_link(**SMALL, ebn0=0.4, input="in", output="out", recovery=recovery, feedback_delay=2)
    assert Path("out").read_bytes() == data
    assert (run.bits, run.bit_errors) == (8 * size, 0)


@pytest.mark.parametrize("recovery", ["none", "resync", "retransmit", "repeat"])
def test_a_failed_transfer_leaves_the_old_file_and_nothing_else(recovery):
    random_file("in", 5000)
    Path("out").write_text("precious")
    with pytest.raises(LinkError, match="could not be recovered"):
        run_link(**SMALL, ebn0=2, fade=[(20, 10**6, 40)], input="in", output="out", recovery=recovery, retries=1)
    assert Path("out").read_text() == "precious"
    assert sorted(os.listdir()) == ["in", "out"]


def test_a_deadline_is_never_for_files():
    random_file("in", 10)
    with pytest.raises(UsageError, match="never for files"):
        run_link(input="in", deadline=9)


@needs_posix
async def test_a_pipe_with_a_deadline_skips_blocks_and_says_so():
    data = b"".join(b"%0*d" % (BODY, number) for number in range(100))
    reading, writing = os.pipe()
    results, into_results = os.pipe()
    os.write(writing, data)
    os.close(writing)
    options = {**SMALL, "ebn0": 2, "fade": [(30, 10, 20)], "deadline": 8}
    with pytest.raises(LinkError, match="left out"):
        await run_link_async(**options, input=f"/dev/fd/{reading}", output=f"/dev/fd/{into_results}")
    received = os.read(results, 1 << 16)
    numbers = [int(received[i : i + BODY]) for i in range(0, len(received), BODY)]
    assert numbers == sorted(set(numbers))
    assert 70 < len(numbers) < 100
    assert numbers[-1] == 99
    for descriptor in (reading, results, into_results):
        os.close(descriptor)


async def test_a_quiet_source_is_pushed_through_and_then_costs_nothing(nursery):
    reading, writing = os.pipe()
    with open(reading, "rb", buffering=0) as pipe, Output("out") as output:  # noqa: ASYNC230
        link = MemoryLink(LinkConfig.from_options(**SMALL, ebn0=2, recovery="repeat"), input=pipe, output=output)
        nursery.start_soon(link.run)
        for lines in (1, 2):
            os.write(writing, b"hello\n")
            await until(lambda lines=lines: link.status.tally().bits == 48 * lines)
        await trio.sleep(0.2)
        sent = link.status.tally().symbols_sent
        await trio.sleep(0.2)
        assert link.status.tally().symbols_sent == sent
        assert not await trio.Path("out").exists()
        os.close(writing)
        await until(lambda: link.status.phase == "done")
    assert await trio.Path("out").read_bytes() == b"hello\n" * 2


async def test_cancelling_stops_the_tasks_and_the_decoding_thread():
    link = MemoryLink(LinkConfig.from_options(**SMALL, ebn0=2))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(link.run)
        await until(lambda: link.status.tally().blocks > 100)
        nursery.cancel_scope.cancel()
    summary = link.status.summary()
    await until(lambda: not any("receiver" in thread.name for thread in threading.enumerate()))
    assert link.status.summary() == summary


async def test_pausing_holds_the_channel(nursery):
    link = MemoryLink(LinkConfig.from_options(**SMALL, ebn0=2), pace=500)
    link.controls.toggle_pause()
    nursery.start_soon(link.run)
    await until(lambda: link.status.phase == "running")
    await trio.sleep(0.1)
    assert link.status.tally().blocks == 0
    link.controls.toggle_pause()
    await until(lambda: link.status.tally().blocks > 0)


def test_a_paced_source_gives_the_same_counts_and_no_more_than_its_bitrate():
    options = {**SMALL, "ebn0": 0.3, "blocks": 60}
    paced = run_link(**options, bitrate=100_000)
    assert paced.throughput_bps <= 100_000
    assert counts(paced) == counts(simulate(**options))


def test_a_duration_ends_an_endless_stream():
    assert run_link(**SMALL, ebn0=2, duration=0.3).seconds >= 0.3


@pytest.mark.slow
async def test_an_endless_stream_keeps_nothing_for_each_block(nursery, monkeypatch):
    """Each count is taken on a paused link. Latency histograms are left out: they fill as the machine's load varies."""
    monkeypatch.setattr(
        "transceiver.link.receiving_end._REPORT_S", 0.001
    )  # or a fast machine holds more blocks at a time
    link = MemoryLink(LinkConfig.from_options(block_size=64, ebn0=4, iterations=2), lockstep=True)
    ours = [tracemalloc.Filter(True, "*/transceiver/*/*.py"), tracemalloc.Filter(False, "*/measure/histogram.py")]
    clear_pythons_caches = getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache
    tracemalloc.start()
    nursery.start_soon(link.run)
    sizes = []
    for blocks in (1500, 4500):
        await until(lambda blocks=blocks: link.status.tally().blocks > blocks, seconds=150)
        link.controls.toggle_pause()
        await trio.sleep(0.3)  # for what was decided before the pause to be counted
        for clear in clear_pythons_caches, bucket.cache_clear, _draw.cache_clear:  # bounded, but slow to fill
            clear()
        gc.collect()
        sizes.append((len(tracemalloc.take_snapshot().filter_traces(ours).traces), link.status.tally().blocks))
        link.controls.toggle_pause()
    tracemalloc.stop()
    (objects_before, blocks_before), (objects, blocks) = sizes
    assert objects - objects_before < (blocks - blocks_before) / 4
