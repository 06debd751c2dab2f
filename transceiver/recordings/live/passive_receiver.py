"""A recorded link is decoded here by a receiver that can ask for nothing: it gets the recorded transmissions.

Each epoch is decoded up to the block at which the next one begins. A target that fails draws on the recorded repairs of
its window, in their order. Where a wider window runs past an epoch's end, the missing blocks count as erased.

The recorded repairs were only just enough for the decoder that asked for them. So near its threshold, belief
propagation succeeds or stalls on small differences. If a block still fails its CRC, many slightly different decoders
are therefore tried, and the CRC picks among them.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

from channel.medium import Reception

from ...base.errors import LinkError
from ...code.braided_code import Code
from ...code.encoder import Encoder
from ...decoder.algorithms.slide import NO_ARRIVALS
from ...decoder.decoder_config import MAX_WINDOW
from ...decoder.open_loop import ERASED_BLOCK
from ...decoder.sliding import Decision, SlidingWindowDecoder
from ...options.run_plan import RunPlan
from ...protocol.checked_blocks import payload_bits, unpack_blocks
from ...protocol.limits import max_feedback_delay, most_symbols
from ...protocol.messages import FINAL, PADDING, Header
from ...protocol.receiver.demapper import SoftBits
from ...protocol.receiver.progress import WINDOW_EXTENDED, Progress, RecoveryEvent
from ...protocol.rows import RESYNC, RETRANSMIT, DeliveredBlocks
from ...protocol.timeline import Duration, Timeline
from .transmissions import RecordedTransmissions

# More variants and rounds rescue more blocks, and take longer over one that is lost.
_LLR_SCALES = (1.1, 1.0, 0.9, 1.2)
_MESSAGE_CAPS = (6.0, 20.0, 10.0)
_ROUNDS = 10


class DecoderEnsemble:
    """This tries many decoders on a block that has failed.

    It follows one epoch, and encodes its good blocks again for the true superstate.
    """

    def __init__(self, code: Code) -> None:
        self._block_size = code.block_size
        self._encoder = Encoder(code)

    def passed(self, decision: Decision) -> None:
        self._encoder.encode(unpack_blocks([decision.data], self._block_size))

    def rescue(self, decoder: SlidingWindowDecoder) -> Decision | None:
        """Return the block just decided, if any variant gets it right."""
        for llr_scale, message_cap in product(_LLR_SCALES, _MESSAGE_CAPS):
            variant = decoder.variant(llr_scale, message_cap)
            for attempt in range(_ROUNDS):
                variant.step_back()
                if not attempt:
                    variant.start_again_from(self._encoder.superstate)
                (decision,) = variant.decode(NO_ARRIVALS, limit=1, checked=True, repairable=True)
                if not decision.failed:
                    return decision
        return None

    def hand_on(self, decoder: SlidingWindowDecoder) -> None:
        """Give the decoder the true superstate after a rescued block has `passed`, since its own messages about that
        block were wrong.
        """
        decoder.start_again_from(self._encoder.superstate)


_EXTRA_WIDTH = 3  # blocks by which the window may be extended for a block that still fails


class _Received(NamedTuple):
    """This is one block's first transmission, or one repair."""

    soft: SoftBits
    arrives: int
    request: int  # the repairs asked for so far


def _one_by_one(
    recorded: RecordedTransmissions, on_reception: Callable[[Reception[Header]], None]
) -> Iterator[tuple[SoftBits, int]]:
    """Yield each transmission with its start, or with 0 if the recording has none."""
    for reception, soft in recorded:
        on_reception(reception)
        for row in range(soft.transmissions):
            yield soft.rows(row, row + 1), 0 if reception.start is None else reception.start + row * soft.symbols


@dataclass
class _Block:
    first: _Received
    repairs: deque[_Received] = field(default_factory=deque)  # not yet used


class PassiveReceiver:
    """This receiver asks for nothing.

    With `persist`, a block that still fails its CRC gets a wider window, and then the ensemble.
    """

    def __init__(
        self,
        recorded: RecordedTransmissions,
        plan: RunPlan,
        on_reception: Callable[[Reception[Header]], None],
        *,
        persist: bool,
    ) -> None:
        """Prepare to read from the first transmission. `on_reception` gets each reception as it is read."""
        config = plan.config
        self._recorded_transmissions = recorded
        self._config = config
        self._checked = config.is_checked(real_data=plan.payload.is_real_data)
        self._widest = min(config.decoder.widest + (_EXTRA_WIDTH if persist else 0), MAX_WINDOW)
        decoding = replace(config.decoder, max_window=self._widest)
        self._decoder = SlidingWindowDecoder(config.code, decoding, papers_test=config.stream.is_papers)
        self._persists = persist and self._checked
        self._ensemble: DecoderEnsemble | None = None  # while every block of this epoch has passed its CRC
        self._timing = plan.timing
        # The requests were the live receiver's, and the recording says when each was answered.
        self._timeline = Timeline(self._timing._replace(return_flight=Duration(), deadline=None))
        self._progress = Progress()  # of the target
        self._unread = _one_by_one(recorded, on_reception)
        self._read = 0  # transmissions, which is the place in the recording
        self._request = 0  # the repairs asked for so far
        self._previous = Header(0, 0, 0, "", 0.0)
        self._blocks: dict[int, _Block] = {}  # that have been read, and not delivered
        self._last_use: dict[int, int] = {}  # of each block in this epoch, its last place in the recording

    def run(self, blocks: int | None, recorded_window: int) -> Iterator[Progress]:
        """Yield the progress of each block, to the end of real data or else for so many blocks."""
        epochs = [
            list(same)
            for _, same in itertools.groupby(self._recorded_transmissions.transmissions, lambda sent: sent.epoch)
        ]
        place = target = 0
        for epoch, following in itertools.zip_longest(epochs, epochs[1:]):
            numbers = [sent.block + row for sent in epoch for row in range(len(sent.variances))]
            self._last_use = {block: place + i for i, block in enumerate(numbers)}
            place += len(numbers)
            resume = following[0].block if following else max(numbers) + 1
            needed = set(range(target, min(resume, target + len(numbers) + 1)))
            if numbers[0] != target or not needed <= self._last_use.keys():
                raise LinkError(f"the recording was altered: it lacks blocks from {target} on")
            self._decoder.restart(target)
            self._ensemble = DecoderEnsemble(self._config.code) if self._persists else None
            while target < resume:
                contents = self._judge(target)
                target += 1
                is_last = contents.kind == FINAL or target == blocks
                if is_last:
                    self._read_until(place)
                    self._add_blocks_in_flight(target - 1 + recorded_window)
                self._timeline.deliver(contents)
                yield replace(self._progress, rows=self._timeline.take_rows())
                self._progress = Progress()
                if is_last:
                    return
            self._read_until(place)
            self._restart(resume)
        raise LinkError("the recording ends before the stream does")

    def _read_until(self, place: int) -> None:
        timeline = self._timeline
        while self._read < place:
            soft, start = next(self._unread)
            self._read += 1
            header = soft.header
            previous = self._previous
            self._previous = header
            start = start and max(start, timeline.air_free)
            if not header.offset:
                if header.block != timeline.granted:
                    raise LinkError(
                        f"the recording was altered: it lacks the first transmission of block {timeline.granted}"
                    )
                row = timeline.send(1, soft.symbols, start)
                self._blocks[header.block] = _Block(_Received(soft, row.end + row.flight, self._request))
                continue
            if self._begins_a_request(soft, previous):
                self._request += 1
                timeline.ask_for_repair(header.block)
            row = timeline.send_repair(header.block, soft.symbols, start)
            if header.block in self._blocks:
                self._blocks[header.block].repairs.append(_Received(soft, row.end + row.flight, self._request))

    def _begins_a_request(self, repair: SoftBits, previous: Header) -> bool:
        """Return whether a repair is the first of its request.

        A request goes up through the blocks. At `auto` rate, a piece of the greatest length may be continued.
        """
        header = repair.header
        if not previous.offset or header.block < previous.block:
            return True
        bits_a_symbol = repair.coded_bits // repair.symbols
        longest = bits_a_symbol * most_symbols(self._config.code.block_size, bits_a_symbol)
        is_continued = self._config.stream.fixed_rate is None and header.offset - previous.offset == longest
        return header.block == previous.block and not is_continued

    def _add_blocks_in_flight(self, window_end: int) -> None:
        """Add the blocks that the live receiver had asked for, and that had not come when it ended."""
        timeline = self._timeline
        last_decision = timeline.arrival(min(window_end, timeline.granted) - 1)
        horizon = last_decision + self._timing.return_flight.at(timeline.length)
        for _ in range(max_feedback_delay(self._config.code.block_size)):
            if timeline.start(timeline.granted) < horizon:
                timeline.send(1, timeline.length)

    def _restart(self, resume: int) -> None:
        """Put a restart on the timeline.

        A retransmission goes back to a block that the receiver had received when it asked.
        """
        timeline = self._timeline
        round_trip = self._timing.return_flight.at(timeline.length) + timeline.forward_flight
        in_flight = math.ceil(round_trip / max(timeline.length, self._timing.fill))
        is_resync = self._config.recovery.recovery == "resync" or len(self._blocks) <= in_flight
        timeline.restart(RESYNC if is_resync else RETRANSMIT, resume)
        self._blocks.clear()

    def _use(self, received: _Received) -> None:
        self._progress.received.append(received.soft)
        self._timeline.wait_until(received.arrives)

    def _decide(self, *, checked: bool) -> Decision:
        while True:
            decisions = self._decoder.decode(
                NO_ARRIVALS, limit=1, max_width=self._config.decoder.widest, checked=checked
            )
            if decisions:
                break
            self._admit_next()
        (decision,) = decisions
        if decision.block not in self._blocks:
            raise LinkError(f"the recording was altered: it lacks the first transmission of block {decision.block}")
        self._progress.work.iterations += decision.iterations
        return decision

    def _admit_next(self) -> None:
        number = self._decoder.window_end
        self._read_until(self._last_use.get(number, -1) + 1)
        block = self._blocks.get(number)
        if block is None:
            self._decoder.admit(ERASED_BLOCK)
            return
        self._decoder.admit(block.first.soft.arrivals(1))
        self._use(block.first)

    def _fails(self, decision: Decision) -> bool:
        return decision.failed and self._blocks[decision.block].first.soft.header.kind != PADDING

    def _combine_next_request(self) -> bool:
        window = range(self._decoder.target - 1, self._decoder.window_end)
        in_window = (number for number in window if number in self._blocks)
        waiting = {number: self._blocks[number].repairs for number in in_window if self._blocks[number].repairs}
        request = min((repairs[0].request for repairs in waiting.values()), default=None)
        for repairs in waiting.values():
            while repairs and repairs[0].request == request:
                received = repairs.popleft()
                self._use(received)
                received.soft.combine_into(self._decoder)
        return request is not None

    def _try_harder(self, decision: Decision) -> Decision:
        decoder = self._decoder
        while self._fails(decision):
            if decision.stopped_early:
                decoder.step_back(strict_stop=True)
                decision = self._decide(checked=True)
                if not self._fails(decision):
                    break
            if not self._combine_next_request():
                break
            decoder.step_back()
            decision = self._decide(checked=True)
        may_widen = self._config.decoder.widest < self._widest
        while self._fails(decision) and may_widen and decision.width < self._widest:
            decoder.step_back(strict_stop=True)
            decoder.width += 1
            width = self._decide(checked=False).width
            decision = decoder.peek(decision.block, checked=True)._replace(width=width)
        return decision

    def _rescue_if_failed(self, decision: Decision) -> Decision:
        ensemble = self._ensemble
        if ensemble is None:
            return decision
        if not self._fails(decision):
            ensemble.passed(decision)
            return decision
        rescued = ensemble.rescue(self._decoder)
        if rescued is None:
            self._ensemble = None
            return decision
        ensemble.passed(rescued)
        ensemble.hand_on(self._decoder)
        return rescued

    def _judge(self, target: int) -> DeliveredBlocks:
        progress = self._progress
        decision = self._decide(checked=self._checked)
        progress.work.targets = 1
        progress.work.windows = decision.width
        if decision.width > self._config.decoder.window:
            progress.incidents.append(RecoveryEvent(WINDOW_EXTENDED, target, decision.width))
        if self._checked:
            decision = self._try_harder(decision)
        block = self._blocks[target]
        if block.repairs:  # this decoder did without them, but the next block may need the parity that they firm up
            for spare in block.repairs:
                progress.received.append(spare.soft)
                spare.soft.combine_into(self._decoder)
            self._decoder.step_back()
            self._decide(checked=True)
        decision = self._rescue_if_failed(decision)
        flagged = self._fails(decision)
        del self._blocks[target]
        kind = block.first.soft.header.kind
        bits = 0 if kind == PADDING else payload_bits(self._config.code.block_size, checked=self._checked)
        return DeliveredBlocks([decision], kind, bits, flagged)
