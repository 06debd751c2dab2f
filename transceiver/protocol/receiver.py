"""The receiver: it runs the decoder, judges each target block, and asks for what is needed.

    recovery     when a block fails
    none         deliver it flagged
    resync       deliver it flagged; after Nr in a row, decide the window as it stands and restart (Algorithms 2, 3)
    retransmit   hold it back; after N'r in a row, restart at the first of them (Algorithms 4, 5)
    repeat       ask for more symbols and try again; if that does not help, restart at it

With a deadline, a step that would make a block late is not taken, and the block is given up.
A block fails if its mean |LLR| is below θ or, in a checked stream, if its CRC fails.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from channel.medium import Reception
from channel.snr import capacity_at_variance

from ..code.config import Code
from ..decoder.config import DecoderConfig
from ..decoder.sliding import NO_ARRIVALS, Arrivals, Decision, SlidingWindowDecoder
from ..errors import PeerError
from .budget import SymbolBudget
from .config import RecoveryConfig, batch_blocks
from .events import Delivery, Incident, Progress
from .framing import body_bytes, unseal
from .inbox import Inbox
from .ledger import Account, Ledger
from .messages import FINAL, KNOWN, SILENT, Grant, Header, Repair, Restart, duration_of

_MAX_REPAIR_ROUNDS = 10


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """What the receiver is told about the stream before it starts."""

    rate: Fraction | None  # None lets the receiver choose
    blocks: int | None = None  # stop after delivering this many
    verified: bool = False  # check CRCs in every recovery mode
    drafts: bool = False


class Receiver:
    """Give it receptions with `accept`, and call `work` whenever it is `ready`, until it is `finished`."""

    def __init__(self, code: Code, decoding: DecoderConfig, recovery: RecoveryConfig, stream: Expectation) -> None:
        self.mode = recovery.recovery  # may be changed between calls
        self.decoder = SlidingWindowDecoder(code, decoding)
        self.finished = False
        self.delivered = 0
        self._block_size, self._decoding, self._recovery, self._stream = code.block_size, decoding, recovery, stream
        self._batch = batch_blocks(code.block_size)
        self._most_drafts = 2 * self._batch if stream.drafts and stream.rate is not None else 0
        if not self._most_drafts:  # grant often, or the blocks in flight would move in one lump
            self._batch = min(self._batch, 1 + recovery.feedback_delay // 8)
        self._budget = SymbolBudget(code.block_size, stream.rate)
        self._inbox, self._ledger = Inbox(), Ledger(recovery.deadline)
        self._progress = Progress()
        self._last_grant = Grant(0, 0, 0, 0)
        self._held_back: list[Decision] = []
        self._failures_in_a_row = 0
        self._calm = 0  # blocks since drafts were last withdrawn: they are wasted on a link that fails often
        self._now = 0.0  # channel time at the end of the latest symbol used

    @property
    def ready(self) -> bool:
        if self.finished or self._inbox.awaited:
            return False
        needed = self.decoder.target + self.decoder.width
        return bool(self._inbox.blocks) or self.decoder.held >= needed or self._ledger.granted < needed

    @property
    def symbols_per_block(self) -> int:
        """In the first transmissions last asked for."""
        return self._last_grant.symbols

    def accept(self, reception: Reception[Header]) -> None:
        self._inbox.accept(reception)

    def work(self) -> Progress:
        """Decode what can be decoded, up to a batch of blocks."""
        self._progress = progress = Progress()
        while self.ready and progress.targets < self._batch:
            self._combine_repairs()
            for decision in self._decode():
                if not self.finished:
                    self._judge(decision)
            if not (self.finished or self._inbox.awaited):
                self._grant(self.decoder.target + self.decoder.width)
        return progress

    # What goes into the decoder

    @property
    def _checked(self) -> bool:
        return self._stream.verified or self.mode == "repeat"

    def _decode(self) -> list[Decision]:
        decoder, waiting = self.decoder, self._inbox.blocks
        first, arrivals = decoder.held, NO_ARRIVALS
        if waiting:
            arrivals = Arrivals(waiting[0].samples, 2 / np.array(waiting[0].variances), waiting[0].header.kind in KNOWN)
        limit = 1 if self._checked or self._held_back or self._recovery.deadline else self._batch
        if self._stream.blocks is not None:
            limit = max(min(limit, self._stream.blocks - decoder.target), 1)
        decisions = decoder.decode(arrivals, limit=limit, widest=self._widest(), checked=self._checked)

        if taken := decoder.held - first:
            self._grant(decoder.held)  # makes the drafts that were used real
            header, symbols = waiting[0].header, waiting[0].samples.shape[1]
            for i in range(taken):
                account = self._ledger.accounts[first + i]
                if symbols != account.symbols and header.kind != SILENT:
                    raise PeerError(f"the transmitter sent {symbols} symbols of a block, not {account.symbols}")
                account.kind, account.symbols = header.kind, symbols
                account.sent_at = header.sent_at if account.sent_at is None else account.sent_at
                self._note_heard(account, waiting[0], i)
            self._inbox.consume(taken)
        return decisions

    def _combine_repairs(self) -> None:
        for piece in self._inbox.repairs:
            self.decoder.combine(piece.header.block, piece.header.offset, piece.samples[0], 2 / piece.variances[0])
            self._note_heard(self._ledger.accounts[piece.header.block], piece, 0)
        self._inbox.repairs.clear()

    def _note_heard(self, account: Account, reception: Reception[Header], row: int) -> None:
        symbols, capacity = reception.samples.shape[1], capacity_at_variance(reception.variances[row])
        self._budget.observe(capacity)
        account.information += symbols * capacity
        self._progress.information += symbols * capacity
        self._progress.symbols_heard += symbols
        self._progress.flips += reception.flips[row]

    # What comes out

    def _judge(self, decision: Decision) -> None:
        account, progress = self._ledger.accounts[decision.block], self._progress
        self._now = max(self._now, self._ledger.accounts[decision.held - 1].arrives)
        progress.iterations += decision.iterations
        account.tries += 1
        if account.tries == 1:
            progress.targets += 1
            progress.windows += decision.width
            if decision.width > self._decoding.window:
                progress.incidents.append(Incident("window_extended", decision.block, decision.width))

        if self._is_sound(decision):
            if account.tries == 1 and self.mode == "repeat":
                self._budget.decoded_at_once(account.information)
            self._failures_in_a_row, self._calm = 0, self._calm + 1
            self._release_held_back()
            self._deliver(decision, flagged=False)
        elif self._checked and decision.sure and not account.reconsidered:
            # Confident yet wrong: the early stop was fooled, and more work is cheaper than more symbols.
            account.reconsidered = True
            self.decoder.step_back(wary=True)
        else:
            self._recover(decision)

    def _is_sound(self, decision: Decision) -> bool:
        if self._ledger.accounts[decision.block].kind in KNOWN:
            return True
        if self._checked:
            return unseal(decision.data, decision.block, self._block_size) is not None
        return decision.mean_abs_llr >= self._decoding.threshold

    def _deliver(self, decision: Decision, *, flagged: bool) -> None:
        if self.finished:
            return
        account = self._ledger.accounts.pop(decision.block)
        bits = 8 * body_bytes(self._block_size) if self._checked else self._block_size
        self._progress.deliveries.append(
            Delivery(
                decision.block, account.kind, decision.data, 0 if account.kind in KNOWN else bits, flagged,
                decision.mean_abs_llr, account.symbols, self._now - account.born, account.sent_at or 0.0,
            )
        )  # fmt: skip
        self.delivered += 1
        self.finished = account.kind == FINAL or self.delivered == self._stream.blocks

    def _release_held_back(self) -> None:
        for decision in self._held_back:
            self._deliver(decision, flagged=True)
        self._held_back.clear()

    # Recovery

    def _recover(self, failed: Decision) -> None:
        self._failures_in_a_row += 1
        enough = self._failures_in_a_row >= self._recovery.failures
        if self.mode == "repeat" and not self._held_back and self._repair(failed.block):
            return
        self._held_back.append(failed)
        # Blocks in flight cannot be skipped unheard, so a restart waits if it would make them late.
        may_restart = not self._ledger.too_late(self.decoder.held, self._decoding.window)
        if self.mode in ("none", "resync"):
            self._release_held_back()
            if self.mode == "resync" and enough and may_restart:
                resume = failed.block + self._decoding.window  # Algorithm 3 resets the width first
                self._restart(self._first_in_time(resume), "resync")
        elif not may_restart:
            self._progress.incidents.append(Incident("deadline_missed", self.delivered, len(self._held_back)))
            self._release_held_back()
        elif enough or self._checked or self._ledger.too_late(self._held_back[0].block, 1):
            self._retransmit()  # in a checked stream no later success could redeem the block

    def _repair(self, target: int) -> bool:
        accounts = self._ledger.accounts
        if accounts[target].repair_rounds == _MAX_REPAIR_ROUNDS:
            return False
        blocks = [block for block in range(target, self.decoder.held) if accounts[block].kind != SILENT]
        sizes = self._budget.repair([accounts[block].information for block in blocks], accounts[target].repair_rounds)
        pieces = tuple((block, size) for block, size in zip(blocks, sizes, strict=True) if size)
        duration = sum(duration_of(size, self.symbols_per_block) for _, size in pieces)
        if self._ledger.too_late(target, duration):
            return False

        self._inbox.await_repairs([(b, accounts[b].symbols, size) for b, size in pieces], self._ledger.granted)
        for block, size in pieces:
            accounts[block].symbols += size
        accounts[target].repair_rounds += 1
        accounts[target].reconsidered = False
        self._now = self._ledger.horizon = self._ledger.horizon + duration
        self._last_grant, self._calm = self._last_grant._replace(ahead=self._ledger.granted), 0
        self.decoder.step_back()
        self._progress.symbols_sent += sum(sizes)
        self._progress.feedback.append(Repair(pieces))
        self._progress.incidents.append(Incident("repair", target, sum(sizes)))
        return True

    def _retransmit(self) -> None:
        """Restart at the first failed block, or at the first one that is still worth sending again."""
        first = resume = self._held_back[0].block
        account = self._ledger.accounts[first]
        account.retries += 1
        if account.retries > self._recovery.retries:
            resume = self.decoder.target
            self._progress.incidents.append(Incident("gave_up", first, resume - first))
        resume = self._first_in_time(resume)
        self._restart(resume, "retransmit" if resume < self.decoder.held else "resync")

    def _first_in_time(self, first: int) -> int:
        """The first block from this one that would meet its deadline if it were sent again."""
        resume = first
        while resume < self.decoder.held and self._ledger.too_late(resume, self._decoding.window):
            resume += 1
        if resume > first:
            self._progress.incidents.append(Incident("deadline_missed", first, resume - first))
        return resume

    def _restart(self, resume: int, name: str) -> None:
        """Deliver the blocks before `resume` as they stand, and begin a new epoch there."""
        self._held_back = [decision for decision in self._held_back if decision.block < resume]
        self._release_held_back()
        for block in range(self.decoder.target, resume):
            decision = self.decoder.peek(block)
            self._deliver(decision, flagged=not (self._checked and self._is_sound(decision)))
        if self.finished:
            return
        self._progress.incidents.append(Incident(name, resume, self._ledger.granted - resume))
        self._progress.symbols_wasted += self._ledger.write_off_from(resume)
        self._inbox.restart(resume)
        self.decoder.restart(resume)
        self._failures_in_a_row = self._calm = 0
        self._last_grant = Grant(resume, resume, resume, self.symbols_per_block)
        self._progress.feedback.append(Restart(self._inbox.epoch, resume))

    # Channel time

    def _grant(self, needed: int) -> None:
        ledger, last, feedback = self._ledger, self._last_grant, self._progress.feedback
        upto, symbols = max(needed + self._recovery.feedback_delay, ledger.granted), last.symbols
        if upto > ledger.granted:
            symbols = self._budget.first_transmission()
            self._progress.symbols_sent += (upto - ledger.granted) * symbols
            ledger.grant(upto, symbols)
        grant = Grant(self.delivered, upto, upto + min(self._most_drafts, 1 + self._calm), symbols)
        if grant != last:
            if feedback and feedback[-1] is last and last.symbols == symbols:
                feedback.pop()  # the new one says all that it said
            feedback.append(grant)
            self._last_grant, self._inbox.invited = grant, grant.ahead

    def _widest(self) -> int:
        """As far as the window may grow without making the oldest undelivered block late."""
        affordable = self._ledger.granted - self.decoder.target + self._ledger.slack(self.delivered)
        return max(int(min(self._decoding.widest, affordable)), self._decoding.window)
