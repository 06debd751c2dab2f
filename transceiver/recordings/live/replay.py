"""This module replays a recorded link.

The same receiver on the same samples asks for the same things, and then every count is the live one. Another
decoder, or another CPU, may ask for something that was not recorded. A passive receiver then takes over.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from channel.medium import Reception

from ...base.errors import LinkError, PeerError, UsageError, require
from ...base.log import log
from ...decoder.decoder_config import FAST, REVISION
from ...files.writing import Output
from ...link.payloads.endpoints import Sink, new_sink
from ...link.payloads.packet_end import PacketEnd, PacketSettings
from ...link.payloads.packets import PacketSink
from ...link.receiver_loop import DemappedReception, drive, new_receiver
from ...measure.meter import Meter
from ...measure.row_log import RowWriter
from ...measure.summary import Summary
from ...options.code_options import names_a_file
from ...options.definitions import DECODER, OPTIONS
from ...options.link_config import LinkConfig, overlay
from ...options.run_plan import RunPlan, plan_run
from ...protocol.checked_blocks import unpack_if_crc_passes
from ...protocol.messages import Feedback, Header, RestartRequest
from ...protocol.packet_fates import REPLY
from ...protocol.payloads import PIPE
from ...protocol.receiver.assembler import LostBlockError
from ...protocol.receiver.progress import Progress
from ...protocol.rows import Deliveries
from ..container.metadata import read_fields
from ..container.samples import Recording
from .passive_receiver import PassiveReceiver
from .recorder import RecordedRun
from .transmissions import RecordedTransmissions

_BLOCKS_FOR_POLARITY = 8


class _DivergedError(Exception):
    pass


class Replay:
    """A replay owns the meter of the latest attempt, and the sink that all attempts share."""

    def __init__(self, recording: Recording, options: dict[str, Any]) -> None:
        """Open a recorded link. `options` may choose another decoder."""
        self._run = read_fields(RecordedRun, recording.info, recording.name)
        try:
            require(not any(names_a_file(*option) for option in self._run.options.items()), "it may not name a file")
            self._recorded = LinkConfig.from_stored_options(**self._run.todays_options)
        except (UsageError, TypeError) as error:
            raise UsageError(f"{recording.name} has unusable options: {error}") from None
        if self._run.decoder_revision != REVISION and self._recorded.decoder.schedule == FAST:
            log.info("recorded_by_another_decoder", note="errors and iterations are this version's, and may differ")
        recorded = self._recorded.options
        self._config = self._recorded
        if options:
            # A deadline was the live receiver's to keep, and might not fit a wider window.
            self._config = LinkConfig.from_options(**overlay(recorded, options) | {"deadline": None})
        for name in options:
            is_free = OPTIONS[name].group == DECODER or self._config.options[name] == recorded[name]
            require(is_free, f"{OPTIONS[name].flag} differs from the recording's: only the decoder's options may")
        self._is_same_decoder = self._config.decoder == self._recorded.decoder
        if self._is_same_decoder:
            self._config = self._recorded
        self._payload = self._run.payload_kind
        self._recorded_transmissions = RecordedTransmissions(recording, self._config, self._run.opening)
        self._meter = Meter(self._plan_for(self._config))
        self._written = 0  # the blocks before this one are in the sink
        self._sink: Sink | None = None
        self._is_verified = False
        if not (self._run.opening or self._opens_with_a_valid_crc()):  # inverted samples decode just as well
            self._recorded_transmissions.invert()
            if not self._opens_with_a_valid_crc():
                self._recorded_transmissions.invert()

    def _plan_for(self, config: LinkConfig) -> RunPlan:
        return plan_run(config, self._payload, is_replay=True)

    def _opens_with_a_valid_crc(self) -> bool:
        plan = plan_run(self._recorded, is_replay=True)
        steps = PassiveReceiver(self._recorded_transmissions, plan, lambda _: None, persist=False).run(
            _BLOCKS_FOR_POLARITY, 1
        )
        decisions = (decision for step in steps for contents in step.delivered for decision in contents.decisions)
        with contextlib.suppress(LinkError):
            return any(unpack_if_crc_passes(d.data, d.block, self._config.code.block_size) for d in decisions)
        return False

    def _record_reception(self, reception: Reception[Header]) -> None:
        self._meter.record_reception(reception)

    def summary(self) -> Summary:
        summary = Summary.of(self._meter.tally, self._config)
        return replace(summary, verified_bytes=summary.bits // 8) if self._is_verified else summary

    def run(self, output: Output | None, write_rows: RowWriter | None = None) -> None:
        real_data = self._run.real_data
        require(real_data or output is None, "this is a recording of a test stream: there is no file for --output")
        require(
            not self._payload.is_packets or output is None,
            "this is a recording of packets: there is no file for --output",
        )
        if not (self._payload == PIPE or self._run.delivered or self._run.ended_with_log):
            return
        if not self._payload.is_packets:
            self._sink = new_sink(self._plan_for(self._recorded), output)
        blocks = None if self._payload == PIPE else self._run.delivered  # wherever a clock or a key stopped the run
        if not (self._is_same_decoder and self._replays_as_it_ran(blocks, write_rows)):
            self._decode_passively(blocks, write_rows)
        if self._sink is not None:
            self._sink.finish()
            self._is_verified = not self._payload.is_packets

    def _decode_passively(self, blocks: int | None, write_rows: RowWriter | None) -> None:
        """Decode the recorded transmissions with a passive receiver.

        A narrower window is given in order to see it fail, so it gets no second chance. With any other, a file is
        wanted whole.
        """
        recorded = self._recorded
        is_wanted_whole = self._run.real_data and self._config.decoder.widest >= recorded.decoder.widest
        plan = self._plan_for(self._config)
        receiver = PassiveReceiver(
            self._recorded_transmissions, plan, self._record_reception, persist=self._is_same_decoder or is_wanted_whole
        )
        try:
            self._count(receiver.run(blocks, recorded.decoder.window), write_rows)
        except LostBlockError:
            if self._is_same_decoder or not is_wanted_whole:
                raise
            # The live decoder stopped whenever a CRC passed, at times by luck, and only it has that luck again.
            reason = (
                f"this decoder cannot recover block {self._written}, so the file and the figures are the recorded one's"
            )
            log.warning("recorded_decoder_used", reason=reason)
            self._config = recorded
            self._is_same_decoder = True
            if not self._replays_as_it_ran(blocks, None):
                raise

    def _replays_as_it_ran(self, blocks: int | None, write_rows: RowWriter | None) -> bool:
        try:
            self._count(self._as_it_ran(blocks), None)
        except (_DivergedError, PeerError):
            log.info("following_the_recording", note="this receiver would have asked for something else")
            return False
        if write_rows is not None:  # not before: rows cannot be taken back
            self._count(self._as_it_ran(blocks), write_rows)
        return True

    def _count(self, steps: Iterator[Progress], write_rows: RowWriter | None) -> None:
        self._meter = Meter(self._plan_for(self._config))
        if write_rows is not None:
            self._meter.write_rows_to(write_rows)
        if self._payload.is_packets:  # they are only counted, so afresh
            nowhere = PacketEnd(REPLY, None, 1, PacketSettings())
            self._sink = new_sink(self._plan_for(self._recorded), nowhere, trusts_headers=True)
            self._written = 0
        for progress in steps:
            self._meter.record(progress)
            self._write(progress)
        self._meter.close()
        if isinstance(self._sink, PacketSink):
            self._sink.ledger.close(0.0)
            counts = self._sink.ledger.whole()
            counts.forward.latency_ms.clear()  # a replay has no wall clock
            self._meter.tally.take_packet_counts(counts)

    def _write(self, progress: Progress) -> None:
        """Write delivered blocks to the sink, except those that an earlier attempt has written."""
        deliveries = (row for row in progress.rows if isinstance(row, Deliveries))
        fresh = [_from_block(self._written, row) for row in deliveries if row.block + len(row.ends) > self._written]
        if self._sink is not None:
            self._sink.write(replace(progress, rows=list(fresh)), None)
        if fresh:
            self._written = fresh[-1].contents.decisions[-1].block + 1

    def _as_it_ran(self, blocks: int | None) -> Iterator[Progress]:
        config = self._config
        if not self._run.ended_with_log:
            config = replace(config, stream=replace(config.stream, blocks=blocks, duration=None))
        receiver = new_receiver(self._plan_for(config))
        for progress in drive(receiver, _RecordedTransport(self._recorded_transmissions), self._record_reception):
            if (
                self._payload == PIPE
                and not config.recovery.has_deadline
                and any(c.flagged for c in progress.delivered)
            ):
                raise _DivergedError
            yield progress
        if not receiver.finished:
            raise _DivergedError


def _from_block(first: int, row: Deliveries) -> Deliveries:
    decisions = row.contents.decisions[max(first - row.block, 0) :]
    return row._replace(contents=row.contents._replace(decisions=decisions))


class _RecordedTransport:
    """This transport gives what was recorded, whatever is asked for."""

    is_single_loop = True

    def __init__(self, recorded: RecordedTransmissions) -> None:
        self._arrivals = iter(recorded)
        self._restarts = {sent.epoch: sent.block for sent in reversed(recorded.transmissions)}

    def send(self, feedback: list[Feedback]) -> None:
        if any(isinstance(m, RestartRequest) and self._restarts.get(m.epoch, m.block) != m.block for m in feedback):
            raise _DivergedError

    def receive(self) -> DemappedReception | None:
        return next(self._arrivals, None)
