"""The receiver: it feeds the decoder, judges each target block, and carries out its policy's actions."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from channel.medium import Reception
from channel.snr import capacity_at_variance

from ..code.config import Code
from ..decoder.config import DecoderConfig
from ..decoder.sliding import NO_ARRIVALS, Arrivals, Decision, SlidingWindowDecoder
from ..errors import PeerError
from . import messages
from .budget import SymbolBudget
from .config import RecoveryConfig
from .deadline import Deadline
from .events import Delivery, Incident, Progress
from .flow_control import FlowControl
from .framing import body_bytes, unseal
from .inbox import Awaited, Inbox
from .ledger import Account, Ledger
from .messages import FINAL, KNOWN, SILENT, Header, Piece, duration_of
from .recovery import POLICIES
from .recovery.policy import Action, Deliver, HoldBack, JudgedBlock, Policy, Repair, Restart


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
        self.decoder = SlidingWindowDecoder(code, decoding)
        self.finished = False
        self.delivered = 0
        self._block_size, self._decoding, self._recovery, self._stream = code.block_size, decoding, recovery, stream
        self._mode = recovery.recovery
        self._policy = self._new_policy()
        self._budget = SymbolBudget(code.block_size, stream.rate)
        self._inbox, self._ledger = Inbox(), Ledger()
        self._deadline = Deadline(self._ledger, recovery.deadline)
        self._flow = FlowControl(
            self._ledger, self._inbox, self._budget, block_size=code.block_size, delay=recovery.feedback_delay,
            drafts=stream.drafts and stream.rate is not None,
        )  # fmt: skip
        self._progress = Progress()
        self._held_back: list[Decision] = []
        self._now = 0.0  # channel time at the end of the latest symbol used

    @property
    def ready(self) -> bool:
        if self.finished or self._inbox.awaited:
            return False
        needed = self.decoder.target + self.decoder.width
        return bool(self._inbox.blocks) or self.decoder.window_end >= needed or self._ledger.granted < needed

    @property
    def symbols_per_block(self) -> int:
        """In the first transmissions last asked for."""
        return self._flow.last_grant.symbols

    def use_policy(self, mode: str) -> None:
        if mode != self._mode:
            self._mode = mode
            self._policy = self._new_policy()

    def accept(self, reception: Reception[Header]) -> None:
        self._inbox.accept(reception)

    def work(self) -> Progress:
        """Decode what can be decoded, up to a batch of blocks."""
        self._progress = progress = Progress()
        sent_before = self._ledger.symbols_sent
        while self.ready and progress.targets < self._flow.batch:
            self._combine_repairs()
            for decision in self._decode():
                if not self.finished:
                    self._judge(decision)
            if not (self.finished or self._inbox.awaited):
                self._flow.grant(self.decoder.target + self.decoder.width, self.delivered, progress.feedback)
        progress.symbols_sent = self._ledger.symbols_sent - sent_before
        return progress

    # What goes into the decoder

    @property
    def _checked(self) -> bool:
        return self._stream.verified or self._policy.repairs

    def _decode(self) -> list[Decision]:
        decoder, waiting = self.decoder, self._inbox.blocks
        first, arrivals = decoder.window_end, NO_ARRIVALS
        if waiting:
            arrivals = Arrivals(waiting[0].samples, 2 / np.array(waiting[0].variances), waiting[0].header.kind in KNOWN)
        limit = 1 if self._checked or self._held_back or self._recovery.deadline else self._flow.batch
        if self._stream.blocks is not None:
            limit = max(min(limit, self._stream.blocks - decoder.target), 1)
        decisions = decoder.decode(arrivals, limit=limit, max_width=self._max_width(), checked=self._checked)

        if taken := decoder.window_end - first:
            self._flow.grant(decoder.window_end, self.delivered, self._progress.feedback)  # drafts used become real
            header, symbols = waiting[0].header, waiting[0].samples.shape[1]
            for i in range(taken):
                account = self._ledger.accounts[first + i]
                if symbols != account.symbols and header.kind != SILENT:
                    raise PeerError(f"the transmitter sent {symbols} symbols of a block, not {account.symbols}")
                account.kind, account.symbols = header.kind, symbols
                account.sent_at = header.sent_at if account.sent_at is None else account.sent_at
                self._count_received(account, waiting[0], i)
            self._inbox.consume(taken)
        return decisions

    def _max_width(self) -> int:
        """As far as the window may grow without making the oldest undelivered block late."""
        affordable = self._ledger.granted - self.decoder.target + self._deadline.slack(self.delivered)
        return max(int(min(self._decoding.widest, affordable)), self._decoding.window)

    def _combine_repairs(self) -> None:
        for piece in self._inbox.repairs:
            self.decoder.combine(piece.header.block, piece.header.offset, piece.samples[0], 2 / piece.variances[0])
            self._count_received(self._ledger.accounts[piece.header.block], piece, 0)
        self._inbox.repairs.clear()

    def _count_received(self, account: Account, reception: Reception[Header], row: int) -> None:
        symbols, capacity = reception.samples.shape[1], capacity_at_variance(reception.variances[row])
        self._budget.observe(capacity)
        account.information += symbols * capacity
        self._progress.information += symbols * capacity
        self._progress.symbols_heard += symbols
        self._progress.flips += reception.flips[row]

    # Judging

    def _judge(self, decision: Decision) -> None:
        account, progress = self._ledger.accounts[decision.block], self._progress
        self._now = max(self._now, self._ledger.accounts[decision.window_end - 1].arrives)
        progress.iterations += decision.iterations
        account.tries += 1
        if account.tries == 1:
            progress.targets += 1
            progress.windows += decision.width
            if decision.width > self._decoding.window:
                progress.incidents.append(Incident("window_extended", decision.block, decision.width))

        failed = self._fails(decision)
        if not failed:
            self._flow.blocks_since_recovery += 1
            if account.tries == 1 and self._policy.repairs:
                self._budget.decoded_at_once(account.information)
        elif self._checked and decision.stopped_early and not account.decoded_strictly:
            # The stopping rule was wrong, and more iterations are cheaper than more symbols.
            account.decoded_strictly = True
            self.decoder.step_back(strict_stop=True)
            return
        judged = JudgedBlock(decision.block, failed, self._checked, self.delivered, account.repair_rounds)
        self._carry_out(self._policy.respond(judged), decision, failed)

    def _fails(self, decision: Decision) -> bool:
        if self._ledger.accounts[decision.block].kind in KNOWN:
            return False
        if self._checked:
            return unseal(decision.data, decision.block, self._block_size) is None
        return decision.mean_abs_llr < self._decoding.threshold  # eq. 9

    # Actions

    def _new_policy(self) -> Policy:
        return POLICIES[self._mode](failures=self._recovery.failures, window=self._decoding.window)

    def _carry_out(self, action: Action, decision: Decision, failed: bool) -> None:
        match action:
            case Deliver():
                self._release_held_back()
                self._deliver(decision, flagged=failed)
            case Repair(otherwise):
                if not self._repair(decision.block):
                    self._carry_out(otherwise, decision, failed)
            case HoldBack():
                self._held_back.append(decision)
                if not (self._may_restart and self._deadline.allows(self.delivered, 1)):
                    self._restart(self.delivered)  # it cannot wait for another target
            case Restart(at):
                self._held_back.append(decision)
                self._restart(at)

    def _deliver(self, decision: Decision, *, flagged: bool) -> None:
        if self.finished:
            return
        account = self._ledger.accounts.pop(decision.block)
        bits = 8 * body_bytes(self._block_size) if self._checked else self._block_size
        self._progress.deliveries.append(
            Delivery(
                block=decision.block,
                kind=account.kind,
                data=decision.data,
                bits=0 if account.kind in KNOWN else bits,
                flagged=flagged,
                mean_abs_llr=decision.mean_abs_llr,
                symbols=account.symbols,
                latency_blocks=self._now - account.born,
                sent_at=account.sent_at or 0.0,
            )
        )
        self.delivered += 1
        self.finished = account.kind == FINAL or self.delivered == self._stream.blocks

    def _release_held_back(self) -> None:
        for decision in self._held_back:
            self._deliver(decision, flagged=True)
        self._held_back.clear()

    def _repair(self, target: int) -> bool:
        accounts = self._ledger.accounts
        blocks = [block for block in range(target, self.decoder.window_end) if accounts[block].kind != SILENT]
        sizes = self._budget.repair([accounts[block].information for block in blocks], accounts[target].repair_rounds)
        pieces = tuple(Piece(block, size) for block, size in zip(blocks, sizes, strict=True) if size)
        duration = sum(duration_of(piece.symbols, self.symbols_per_block) for piece in pieces)
        if not self._deadline.allows(target, duration):
            return False

        self._inbox.await_repairs([Awaited(b, accounts[b].symbols, size) for b, size in pieces], self._ledger.granted)
        self._ledger.repair(pieces, duration)
        self._flow.withdraw_drafts()
        accounts[target].repair_rounds += 1
        accounts[target].decoded_strictly = False
        self._now = self._ledger.horizon
        self.decoder.step_back()
        self._progress.feedback.append(messages.Repair(pieces))
        self._progress.incidents.append(Incident("repair", target, sum(sizes)))
        return True

    @property
    def _may_restart(self) -> bool:
        """Blocks in flight cannot be skipped unheard, so a restart waits if it would make them late."""
        return self._deadline.allows(self.decoder.window_end, self._decoding.window)

    def _restart(self, at: int) -> None:
        """At `at` or, if the retry limit or the deadline rules that out, at the first block worth sending again."""
        decoder, incidents, goes_back = self.decoder, self._progress.incidents, at < self.decoder.target
        if not self._may_restart:
            if goes_back:
                incidents.append(Incident("deadline_missed", at, decoder.target - at))
            self._release_held_back()
            return
        if goes_back:
            self._ledger.accounts[at].retries += 1
            if self._ledger.accounts[at].retries > self._recovery.retries:
                incidents.append(Incident("gave_up", at, decoder.target - at))
                at = decoder.target
        resume = at
        while resume < decoder.window_end and not self._deadline.allows(resume, self._decoding.window):
            resume += 1
        if resume > at:
            incidents.append(Incident("deadline_missed", at, resume - at))
        self._begin_epoch(resume, "retransmit" if goes_back and resume < decoder.window_end else "resync")

    def _begin_epoch(self, resume: int, name: str) -> None:
        """Deliver the blocks before `resume` as they stand, and start there from the zero superstate."""
        self._held_back = [decision for decision in self._held_back if decision.block < resume]
        self._release_held_back()
        for block in range(self.decoder.target, resume):
            decision = self.decoder.peek(block)
            self._deliver(decision, flagged=not self._checked or self._fails(decision))
        if self.finished:
            return
        self._progress.incidents.append(Incident(name, resume, self._ledger.granted - resume))
        self._progress.symbols_wasted += self._ledger.write_off_from(resume)
        self._inbox.restart(resume)
        self._flow.withdraw_drafts()
        self.decoder.restart(resume)
        self._policy = self._new_policy()
        self._progress.feedback.append(messages.Restart(self._inbox.epoch, resume))
