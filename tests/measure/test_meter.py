from transceiver.decoder.sliding import Decision
from transceiver.measure.meter import Meter
from transceiver.measure.summary import Summary
from transceiver.options.link_config import LinkConfig
from transceiver.options.run_plan import plan_run
from transceiver.protocol.checked_blocks import Role, pack_with_crc, unpack_if_crc_passes
from transceiver.protocol.messages import DATA, FINAL, PADDING
from transceiver.protocol.payloads import FILE
from transceiver.protocol.receiver.progress import Progress
from transceiver.protocol.rows import DeliveredBlocks
from transceiver.protocol.timeline import Timeline, Timing


def summary_of(*blocks):
    config = LinkConfig.from_options(block_size=128)
    timeline = Timeline(Timing())
    progress = Progress()
    timeline.send(len(blocks), 384)
    for n, (kind, data) in enumerate(blocks):
        role = (unpack_if_crc_passes(data, n, 128) or [0])[0]
        decision = Decision(n, data, 20.0, not role, role, False, 1, n + 1, 1.0)
        timeline.deliver(
            DeliveredBlocks([decision], kind, 96 * (kind != PADDING), flagged=not role and kind != PADDING)
        )
    meter = Meter(plan_run(config, FILE))
    progress.rows = timeline.take_rows()
    meter.record(progress)
    return Summary.of(meter.tally, config)


def test_of_real_data_only_the_payload_counts_but_every_symbol_is_charged():
    summary = summary_of(
        (DATA, pack_with_crc(b"x" * 12, 0, Role.FULL, 128)),
        (PADDING, bytes(16)),
        (DATA, pack_with_crc(b"abc", 2, Role.SHORT, 128)),
        (FINAL, pack_with_crc(b"y" * 12, 3, Role.TRAILER, 128)),
    )
    assert (summary.blocks, summary.bits, summary.bit_errors) == (3, 120, 0)
    assert summary.effective_rate == summary.correct_rate == 120 / (4 * 384)


def test_a_failed_crc_is_a_block_error_of_unknown_size():
    summary = summary_of((DATA, pack_with_crc(b"x" * 12, 0, Role.FULL, 128)), (DATA, bytes(16)))
    assert (summary.bits, summary.block_errors, summary.bit_errors, summary.ber) == (96, 1, None, None)
