"""Replaying a recorded link.

The same receiver on the same samples asks for the same things, and then every count is the live one. Another
decoder, or another CPU, may ask for something that is not on the tape. The replay then follows the tape instead.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ..base.errors import LinkError, PeerError, UsageError, require
from ..base.log import log
from ..decoder.config import FAST, REVISION
from ..files.writing import Output
from ..link.payloads.choice import Sink, new_sink
from ..link.wiring import Arrival, drive, new_receiver
from ..measure.meter import Meter
from ..measure.row_log import RowWriter
from ..measure.summary import Summary
from ..options.code_options import names_a_file
from ..options.definitions import DECODER, OPTIONS
from ..options.link_config import LinkConfig, overlay
from ..protocol.framing import unseal
from ..protocol.messages import Feedback, Restart
from ..protocol.payloads import PACKETS, PIPE, TEST
from ..protocol.receiver.assembler import LostBlockError
from ..protocol.receiver.progress import Progress
from ..protocol.rows import Deliveries, Row
from .follower import Follower
from .live import RecordedRun
from .metadata import read_fields
from .samples import Recording
from .tape import Tape

_BLOCKS_FOR_POLARITY = 8


class _LeftTheTapeError(Exception):
    pass


class Replay:
    def __init__(self, recording: Recording, options: dict[str, Any]) -> None:
        """`options` may choose another decoder."""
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
        self._tape = Tape(recording, self._config, self._run.opening)
        self._meter, self._written = Meter(self._config), 0
        self._sink: Sink | None = None
        self._payload = self._run.payload if self._run.payload in PACKETS else PIPE if self._run.real_data else TEST
        if not (self._run.opening or self._opens_with_a_valid_crc()):  # inverted samples decode just as well
            self._tape.invert()
            if not self._opens_with_a_valid_crc():
                self._tape.invert()

    def _opens_with_a_valid_crc(self) -> bool:
        steps = Follower(self._tape, self._recorded, real_data=False, persist=False).run(_BLOCKS_FOR_POLARITY, 1)
        decisions = (decision for step in steps for contents in step.delivered for decision in contents.decisions)
        with contextlib.suppress(LinkError):
            return any(unseal(d.data, d.block, self._config.code.block_size) for d in decisions)
        return False

    def summary(self) -> Summary:
        return Summary.of(self._meter.tally, self._config)

    def run(self, output: Output | None, write_rows: RowWriter | None = None) -> None:
        real_data = self._run.real_data
        require(real_data or output is None, "this is a recording of a test stream: there is no file for --output")
        require(
            self._payload not in PACKETS or output is None,
            "this is a recording of packets: there is no file for --output",
        )
        if not (self._payload == PIPE or self._run.delivered or self._run.ended_with_log):
            return
        self._sink = new_sink(self._recorded, self._payload, output)
        blocks = None if self._payload == PIPE else self._run.delivered  # wherever a clock or a key stopped the run
        if not (self._is_same_decoder and self._repeats_itself(blocks, write_rows)):
            self._follow(blocks, write_rows)
        if self._sink is not None:
            self._sink.finish()

    def _follow(self, blocks: int | None, write_rows: RowWriter | None) -> None:
        """A narrower window is asked for to see it fail. Otherwise a file is wanted whole."""
        real_data, recorded = self._run.real_data, self._recorded
        is_wanted_whole = real_data and self._config.decoder.widest >= recorded.decoder.widest
        follower = Follower(
            self._tape, self._config, real_data=real_data, persist=self._is_same_decoder or is_wanted_whole
        )
        try:
            self._count(follower.run(blocks, recorded.decoder.window), write_rows)
        except LostBlockError:
            if self._is_same_decoder or not is_wanted_whole:
                raise
            # The live decoder stopped whenever a CRC passed, at times by luck, and only it has that luck again.
            reason = (
                f"this decoder cannot recover block {self._written}, so the file and the figures are the recorded one's"
            )
            log.warning("recorded_decoder_used", reason=reason)
            self._config, self._is_same_decoder = recorded, True
            if not self._repeats_itself(blocks, None):
                raise

    def _repeats_itself(self, blocks: int | None, write_rows: RowWriter | None) -> bool:
        try:
            self._count(self._as_it_ran(blocks), None)
        except (_LeftTheTapeError, PeerError):
            log.info("following_the_recording", note="this receiver would have asked for something else")
            return False
        if write_rows is not None:  # not before: rows cannot be taken back
            self._count(self._as_it_ran(blocks), write_rows)
        return True

    def _count(self, steps: Iterator[Progress], write_rows: RowWriter | None) -> None:
        self._meter, written = Meter(self._config, self._payload, write_rows), self._written
        if self._payload in PACKETS:  # they are only counted, so afresh
            self._sink, written = new_sink(self._recorded, self._payload, None), 0
        for progress in steps:
            self._meter.record(progress)
            progress.rows = [row for row in map(partial(_from_block, written), progress.rows) if row]
            if self._sink is not None and (packets := self._sink.write(progress, None)):
                self._meter.record_packets(packets)
            self._written = max([self._written, *(contents.decisions[-1].block + 1 for contents in progress.delivered)])
        self._meter.close()

    def _as_it_ran(self, blocks: int | None) -> Iterator[Progress]:
        config, real_data = self._config, self._run.real_data
        if not self._run.ended_with_log:
            config = replace(config, stream=replace(config.stream, blocks=blocks, duration=None))
        receiver = new_receiver(config, verified=real_data, drafts=False)
        for progress in drive(receiver, _TapeWire(self._tape)):
            if (
                self._payload == PIPE
                and not config.recovery.has_deadline
                and any(c.flagged for c in progress.delivered)
            ):
                raise _LeftTheTapeError
            yield progress
        if not receiver.finished:
            raise _LeftTheTapeError


def _from_block(first: int, row: Row) -> Deliveries | None:
    """An earlier attempt has written the blocks before `first`."""
    if not isinstance(row, Deliveries) or not (fresh := row.contents.decisions[max(first - row.block, 0) :]):
        return None
    return row._replace(contents=row.contents._replace(decisions=fresh))


class _TapeWire:
    def __init__(self, tape: Tape) -> None:
        self._arrivals = iter(tape)
        self._restarts = {sent.epoch: sent.block for sent in reversed(tape.transmissions)}

    def send(self, feedback: list[Feedback]) -> None:
        if any(isinstance(m, Restart) and self._restarts.get(m.epoch, m.block) != m.block for m in feedback):
            raise _LeftTheTapeError

    def receive(self) -> Arrival | None:
        return next(self._arrivals, None)
