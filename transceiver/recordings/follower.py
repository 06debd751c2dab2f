"""Decoding a recorded link without a say in it: the transmissions and the restarts are those on the tape.

Each epoch is decoded up to the block at which the next one begins. A target that fails draws on the recorded
repairs of its window, in their order. Where a wider window runs off an epoch's end, it has heard nothing.
"""

import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..base.errors import LinkError
from ..decoder.config import MAX_WINDOW
from ..decoder.open_loop import NOTHING_HEARD
from ..decoder.sliding import NO_ARRIVALS, Arrivals, Decision, SlidingWindowDecoder
from ..options.link_config import LinkConfig
from ..protocol.framing import payload_bits, unseal
from ..protocol.messages import FINAL, KNOWN, duration_of
from ..protocol.receiver.demapper import SoftBits
from ..protocol.receiver.events import Delivery, Incident, Progress
from .last_resort import LastResort
from .tape import Tape

_EXTRA_WIDTH = 3  # blocks by which the window may be extended for a block that still fails


class _Moment(NamedTuple):
    blocks: float
    symbols: int


class _Heard(NamedTuple):
    """One block's first transmission, or one repair."""

    soft: SoftBits
    start: _Moment
    end: _Moment
    request: int  # the repairs asked for so far


def _timeline(tape: Tape) -> Iterator[_Heard]:
    now, request, per_block, previous = _Moment(0.0, 0), 0, 1, None
    for soft in (group.rows(row, row + 1) for group in tape for row in range(len(group.values))):
        header = soft.header
        if header.offset:
            request += previous is None or not previous.offset or header.block <= previous.block
        else:
            per_block = soft.symbols or 1
        end = _Moment(now.blocks + duration_of(soft.symbols, per_block), now.symbols + soft.symbols)
        yield _Heard(soft, now, end, request)
        now, previous = end, header


@dataclass
class _Block:
    first: _Heard
    symbols: int
    repairs: deque[_Heard] = field(default_factory=deque)  # not yet used


class Follower:
    """With `persist`, a block that still fails its CRC gets a wider window, and then the last resort."""

    def __init__(self, tape: Tape, config: LinkConfig, *, real_data: bool, persist: bool) -> None:
        self._tape, self._config = tape, config
        self._checked = real_data or config.recovery.repairs
        self._widest = min(config.decoder.widest + _EXTRA_WIDTH * persist, MAX_WINDOW)
        self._decoder = SlidingWindowDecoder(config.code, replace(config.decoder, max_window=self._widest))
        self._persists = persist and self._checked
        self._last_resort: LastResort | None = None  # while every block of this epoch has passed its CRC
        self._timeline, self._read, self._request = _timeline(tape), 0, 0
        self._blocks: dict[int, _Block] = {}
        self._born: dict[int, _Moment] = {}
        self._last_use: dict[int, int] = {}  # of each block in this epoch, its last place on the timeline
        self._now, self._progress = _Moment(0.0, 0), Progress()

    def run(self, blocks: int | None) -> Iterator[Progress]:
        """To the end of real data, or else for so many blocks."""
        epochs = [list(same) for _, same in itertools.groupby(self._tape.transmissions, lambda sent: sent.epoch)]
        place = target = 0
        for epoch, following in itertools.zip_longest(epochs, epochs[1:]):
            numbers = [sent.block + row for sent in epoch for row in range(len(sent.variances))]
            self._last_use = {block: place + i for i, block in enumerate(numbers)}
            place, resume = place + len(numbers), following[0].block if following else max(numbers) + 1
            if numbers[0] != target or not self._last_use.keys() >= set(
                range(target, min(resume, target + len(numbers) + 1))
            ):
                raise LinkError(f"the recording was altered: it lacks blocks from {target} on")
            self._decoder.restart(target)
            self._last_resort = LastResort(self._config.code) if self._persists else None
            while target < resume:
                delivery, target = self._deliver(target), target + 1
                yield self._progress
                self._progress = Progress()
                if delivery.kind == FINAL or target == blocks:
                    while self._read < place:  # in flight at the end
                        self._read_next()
                    yield Progress(symbols_sent=self._progress.symbols_sent)
                    return
            while self._read < place:
                self._read_next()
            self._note_restart(resume)
        raise LinkError("the recording ends before the stream does")

    def _read_next(self) -> None:
        heard, self._read = next(self._timeline), self._read + 1
        block, symbols = heard.soft.header.block, heard.soft.symbols
        self._progress.symbols_sent += symbols
        if not heard.soft.header.offset:
            self._blocks[block] = _Block(heard, symbols)
            self._born.setdefault(block, heard.start)
        elif block in self._blocks:
            self._blocks[block].repairs.append(heard)
            self._blocks[block].symbols += symbols
        if heard.request > self._request:
            self._request = heard.request
            self._progress.incidents.append(Incident("repair", block, symbols))

    def _note_restart(self, resume: int) -> None:
        recovery = self._config.recovery
        is_resync = recovery.recovery == "resync" or len(self._blocks) <= recovery.feedback_delay
        self._progress.incidents.append(Incident("resync" if is_resync else "retransmit", resume, len(self._blocks)))
        self._progress.symbols_wasted += sum(block.symbols for block in self._blocks.values())
        self._blocks.clear()

    def _use(self, heard: _Heard) -> None:
        self._progress.count_heard(heard.soft)
        self._progress.air_symbols += max(heard.end.symbols - self._now.symbols, 0)
        self._now = max(self._now, heard.end)

    def _decide(self, *, checked: bool) -> Decision:
        decoder, widest = self._decoder, self._config.decoder.widest
        while not (decisions := decoder.decode(NO_ARRIVALS, limit=1, max_width=widest, checked=checked)):
            while self._read <= self._last_use.get(decoder.window_end, -1):
                self._read_next()
            if (block := self._blocks.get(decoder.window_end)) is None:
                decoder.admit(NOTHING_HEARD)
            else:
                soft = block.first.soft
                decoder.admit(Arrivals(soft.values, soft.gains, soft.header.kind in KNOWN))
                self._use(block.first)
        if decisions[0].block not in self._blocks:
            raise LinkError(f"the recording was altered: it lacks the first transmission of block {decisions[0].block}")
        self._progress.iterations += decisions[0].iterations
        return decisions[0]

    def _fails(self, decision: Decision) -> bool:
        if self._blocks[decision.block].first.soft.header.kind in KNOWN:
            return False
        if self._checked:
            return unseal(decision.data, decision.block, self._config.code.block_size) is None
        return decision.mean_abs_llr < self._config.decoder.threshold

    def _combine_next_request(self) -> bool:
        window = range(self._decoder.target - 1, self._decoder.window_end)
        waiting = {number: block.repairs for number in window if (block := self._blocks.get(number)) and block.repairs}
        request = min((repairs[0].request for repairs in waiting.values()), default=None)
        for number, repairs in waiting.items():
            if repairs[0].request == request:
                self._use(heard := repairs.popleft())
                self._decoder.combine(number, heard.soft.header.offset, heard.soft.values[0], heard.soft.gains[0])
        return request is not None

    def _try_harder(self, decision: Decision) -> Decision:
        decoder = self._decoder
        while self._fails(decision):
            if decision.stopped_early:
                decoder.step_back(strict_stop=True)
                if not self._fails(decision := self._decide(checked=True)):
                    break
            if not self._combine_next_request():
                break
            decoder.step_back()
            decision = self._decide(checked=True)
        while self._fails(decision) and self._config.decoder.widest < self._widest > decision.width:
            decoder.step_back(strict_stop=True)
            decoder.width += 1
            decision = self._decide(checked=False)
        return decision

    def _with_last_resort(self, decision: Decision) -> Decision:
        if (last_resort := self._last_resort) is None:
            return decision
        if not self._fails(decision):
            last_resort.passed(decision)
        elif rescued := last_resort.rescue(self._decoder):
            last_resort.passed(rescued)
            last_resort.hand_on(self._decoder)
            return rescued
        else:
            self._last_resort = None
        return decision

    def _deliver(self, target: int) -> Delivery:
        progress, size = self._progress, self._config.code.block_size
        decision = self._decide(checked=self._checked)
        progress.targets, progress.windows = 1, decision.width
        if decision.width > self._config.decoder.window:
            progress.incidents.append(Incident("window_extended", target, decision.width))
        if self._checked:
            decision = self._try_harder(decision)
        block, born = self._blocks[target], self._born.pop(target)
        if block.repairs:  # this decoder did without them, but the next block may need the parity that they firm up
            for spare in block.repairs:
                progress.count_heard(spare.soft)
                self._decoder.combine(target, spare.soft.header.offset, spare.soft.values[0], spare.soft.gains[0])
            self._decoder.step_back()
            self._decide(checked=True)
        decision = self._with_last_resort(decision)
        flagged = self._fails(decision)
        del self._blocks[target]
        kind = block.first.soft.header.kind
        progress.deliveries.append(
            Delivery(
                block=target,
                kind=kind,
                data=decision.data,
                bits=0 if kind in KNOWN else payload_bits(size, checked=self._checked),
                flagged=flagged,
                mean_abs_llr=decision.mean_abs_llr,
                symbols=block.symbols,
                latency_blocks=self._now.blocks - born.blocks,
                sent_at=0.0,
                latency_symbols=self._now.symbols - born.symbols,
                unsealed=unseal(decision.data, target, size) if self._checked else None,
            )
        )
        return progress.deliveries[0]
