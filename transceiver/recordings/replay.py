"""Replaying a recorded link.

The same receiver on the same samples asks for the same things, and then every count is the live one. Another
decoder, or another CPU, may ask for something that is not on the tape. The replay then follows the tape instead.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..base.errors import LinkError, PeerError, UsageError, require
from ..base.log import log
from ..files.writing import Output
from ..link.loop import new_receiver
from ..link.payloads.sink import new_sink
from ..link.payloads.source import PIPE, TEST
from ..measure.meter import Meter
from ..measure.summary import Summary
from ..options.code_options import names_a_file
from ..options.definitions import DECODER, OPTIONS
from ..options.link_config import LinkConfig, overlay
from ..protocol.framing import unseal
from ..protocol.messages import Restart
from ..protocol.receiver.events import Progress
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
            self._recorded = LinkConfig.from_options(**self._run.options)
        except (UsageError, TypeError) as error:
            raise UsageError(f"{recording.name} has unusable options: {error}") from None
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
        self._meter = self._new_meter()
        if not (self._run.opening or self._opens_with_a_valid_crc()):  # inverted samples decode just as well
            self._tape.invert()
            if not self._opens_with_a_valid_crc():
                self._tape.invert()

    def _opens_with_a_valid_crc(self) -> bool:
        steps = Follower(self._tape, self._recorded, real_data=False, persist=False).run(_BLOCKS_FOR_POLARITY)
        with contextlib.suppress(LinkError):
            return any(unseal(d.data, d.block, self._config.code.block_size) for step in steps for d in step.deliveries)
        return False

    def _new_meter(self) -> Meter:
        config = self._config
        return Meter(
            config.code.block_size, None if self._run.real_data else config.stream.seed, config.channel.symbol_rate
        )

    def summary(self) -> Summary:
        return Summary.of(self._meter.tally, self._config)

    def run(self, output: Output | None) -> None:
        real_data = self._run.real_data
        require(real_data or output is None, "this is a recording of a test stream: there is no file for --output")
        if not (real_data or self._run.delivered):
            return
        sink, written = new_sink(self._recorded, PIPE if real_data else TEST, output), 0
        for progress in self._progress():
            self._meter.record(progress)
            if sink is not None and (
                fresh := [delivery for delivery in progress.deliveries if delivery.block >= written]
            ):
                sink.write(fresh)
                written = fresh[-1].block + 1
        if sink is not None:
            sink.finish()

    def _progress(self) -> Iterator[Progress]:
        blocks = None if self._run.real_data else self._run.delivered  # wherever a clock or a key stopped the run
        if self._is_same_decoder:
            try:
                yield from self._as_it_ran(blocks)
                return
            except (_LeftTheTapeError, PeerError):
                log.info("following_the_recording", note="this receiver would have asked for something else")
                self._meter = self._new_meter()
        # A narrower window is asked for to see it fail. Otherwise a file is wanted whole.
        persist = self._is_same_decoder or (
            self._run.real_data and self._config.decoder.widest >= self._recorded.decoder.widest
        )
        yield from Follower(self._tape, self._config, real_data=self._run.real_data, persist=persist).run(blocks)

    def _as_it_ran(self, blocks: int | None) -> Iterator[Progress]:
        config = replace(self._config, stream=replace(self._config.stream, blocks=blocks))
        receiver, tape = new_receiver(config, verified=self._run.real_data, drafts=False), iter(self._tape)
        restarts = {sent.epoch: sent.block for sent in reversed(self._tape.transmissions)}
        while not receiver.finished:
            if not receiver.ready:
                if (soft := next(tape, None)) is None:
                    raise _LeftTheTapeError
                receiver.accept(soft)
                continue
            progress = receiver.work()
            if any(isinstance(m, Restart) and restarts.get(m.epoch, m.block) != m.block for m in progress.feedback):
                raise _LeftTheTapeError
            if self._run.real_data and not config.recovery.has_deadline and any(d.flagged for d in progress.deliveries):
                raise _LeftTheTapeError
            yield progress
