"""The receiver: it feeds the decoder, judges each target block, and carries out its policy's actions."""

import math

from ...code.config import Code
from ...decoder.config import MAX_WINDOW, DecoderConfig
from ...decoder.sliding import Decision, SlidingWindowDecoder
from .. import messages
from ..config import RecoveryConfig
from ..fast_forward import FastForward
from ..framing import payload_bits, unseal
from ..ledger import Account, Ledger
from ..messages import FINAL, KNOWN, SILENT, Piece, duration_of
from ..recovery import POLICIES
from ..recovery.policy import Action, Deliver, HoldBack, JudgedBlock, Repair, Restart
from .budget import SymbolBudget
from .deadline import AirDeadline, BlockDeadline, Deadline
from .demapper import SoftBits
from .events import Delivery, Incident, Progress
from .expectation import Expectation
from .flow_control import FlowControl, Pipeline
from .inbox import Awaited, Inbox
from .intake import Intake
from .link_adaptation import ladder_of


class Receiver:
    """Give it soft bits with `accept`, and call `work` whenever it is `ready`, until it is `finished`."""

    def __init__(self, code: Code, decoding: DecoderConfig, recovery: RecoveryConfig, stream: Expectation) -> None:
        self.decoder = SlidingWindowDecoder(code, decoding)
        self.finished = False
        self.delivered = 0
        self._block_size, self._decoding, self._recovery, self._stream = code.block_size, decoding, recovery, stream
        self._mode = recovery.recovery
        self._renew_policy()
        self._budget = SymbolBudget(code.block_size, stream.rate, ladder_of(stream.modulation), stream.delay_symbols)
        if stream.preamble_variance is not None:
            self._budget.observe(stream.preamble_variance)
        self._inbox, self._ledger, self._deadline = Inbox(), Ledger(stream.fill_symbols), Deadline()
        if stream.deadline_symbols is not None:
            self._deadline = AirDeadline(self._ledger, stream.deadline_symbols)
        elif recovery.deadline is not None:
            self._deadline = BlockDeadline(self._ledger, recovery.deadline)
        # A draft must be just what will be granted, and when.
        predictable = stream.rate is not None and not (
            stream.fill_symbols or (stream.delay_symbols and recovery.repairs)
        )
        self.invites_drafts = stream.drafts and predictable
        pipeline = Pipeline(
            code.block_size,
            decoding.window,
            recovery.feedback_delay,
            stream.delay_symbols,
            self.invites_drafts,
        )
        self._flow = FlowControl(pipeline, self._ledger, self._inbox, self._budget, self._deadline)
        self._fast_forward = FastForward(self._inbox, self._ledger, self._budget)
        self._progress = Progress()
        self._held_back: list[Decision] = []
        self._intake = Intake(
            self._inbox, self._ledger, self._budget, singly=stream.delay_symbols > 0 and recovery.repairs
        )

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
            self._renew_policy()

    @property
    def air_now(self) -> float:
        return self._ledger.air_now

    def accept(self, soft: SoftBits) -> None:
        if soft.header.epoch < self._inbox.epoch:
            self._ledger.note_abandoned(soft)
        self._inbox.accept(soft)

    def work(self, until: float = math.inf) -> Progress:
        """Decode what can be decoded, up to a batch of blocks, and no further than `until` on the air clock."""
        self._progress = progress = Progress()
        ledger = self._ledger
        sent_before, air_before = ledger.symbols_sent, ledger.air_now
        while self.ready and progress.targets < self._flow.batch and ledger.air_now < until:
            self._decode(min(until, self._stream.air_limit))
            self.finished |= ledger.air_now >= self._stream.air_limit
            # Only a delay in air time can run dry while a repair is on its way.
            if not self.finished and (self._stream.delay_symbols or not self._inbox.awaited):
                self._flow.grant(self.decoder.target + self.decoder.width, self.delivered, progress.feedback)
        progress.symbols_sent, progress.air_symbols = ledger.symbols_sent - sent_before, ledger.air_now - air_before
        return progress

    # Decoding

    def _decode(self, until: float) -> None:
        decoder, first = self.decoder, self.decoder.window_end
        if self._inbox.repairs:
            self._intake.combine_repairs(decoder, self._progress)
        arrivals = self._intake.offer(decoder)
        decisions = decoder.decode(
            arrivals,
            limit=self._limit(until),
            max_width=self._max_width(),
            checked=self._checked,
            repairable=self._policy.repairs,
        )
        steady = len(decisions) > 1 and self._decoding.widest == self._decoding.window
        if steady and (start := self._fast_forward.start_in(decisions)):
            self._settle(decisions[:start], first, decisions[start - 1].window_end)
            if self.finished:
                return
            self._fast_forward.pass_over(passed := decisions[start:-1], self._progress)
            self.delivered += len(passed)
            self._flow.blocks_since_recovery += len(passed)
            decisions, first = decisions[-1:], passed[-1].window_end
        self._settle(decisions, first, decoder.window_end)

    def _settle(self, decisions: list[Decision], first: int, end: int) -> None:
        """Enter the blocks that the decoder took in, from `first` to before `end`, and judge what it decided."""
        if end > first:
            # The last grant allowed for one block, and the delay's worth behind it.
            if end > first + 1 or self.invites_drafts or self._decoding.widest > self._decoding.window:
                self._flow.grant(end, self.delivered, self._progress.feedback)
            self._intake.taken(end - first, self._progress)
        for decision in decisions:
            if not self.finished:
                self._judge(decision)

    def _limit(self, until: float) -> int:
        """How many targets the decoder may decide before they are judged."""
        ledger, batch = self._ledger, self._flow.batch
        if self._checked or self._held_back or self._recovery.has_deadline:
            return 1
        if until < math.inf:
            blocks_left = (until - ledger.air_now) / max(ledger.latest_symbols, ledger.fill_symbols)
            batch = min(batch, int(blocks_left) - self._decoding.widest - (ledger.granted - self.decoder.window_end))
        if self._stream.blocks is not None:
            batch = min(batch, self._stream.blocks - self.decoder.target)
        return max(batch, 1)

    def _max_width(self) -> int:
        """As far as the window may grow without making the oldest undelivered block late."""
        if self._decoding.widest == self._decoding.window:
            return self._decoding.window
        affordable = self._ledger.granted - self.decoder.target + self._deadline.slack(self.delivered)
        return max(int(min(self._decoding.widest, affordable)), self._decoding.window)

    # Judging

    def _judge(self, decision: Decision) -> None:
        account, progress = self._ledger.accounts[decision.block], self._progress
        self._ledger.use(decision.window_end - 1)
        progress.iterations += decision.iterations
        account.tries += 1
        if account.tries == 1:
            progress.targets += 1
            progress.windows += decision.width
            if decision.width > self._decoding.window:
                progress.incidents.append(Incident("window_extended", decision.block, decision.width))

        failed = self._fails(decision, account)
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
        action = self._policy.respond(judged)
        if type(action) is Deliver and not self._held_back:  # nearly every block, so it is spared the dispatch
            self._deliver(decision, failed)
        else:
            self._carry_out(action, decision, failed)

    def _fails(self, decision: Decision, account: Account) -> bool:
        if account.kind in KNOWN:
            return False
        if self._checked:
            account.unsealed = unseal(decision.data, decision.block, self._block_size)
            return account.unsealed is None
        return decision.mean_abs_llr < self._decoding.threshold  # eq. 9

    # Actions

    def _renew_policy(self) -> None:
        self._policy = POLICIES[self._mode](failures=self._recovery.failures, window=self._decoding.window)
        self._checked = self._stream.verified or self._policy.repairs
        self._payload_bits = payload_bits(self._block_size, checked=self._checked)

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
                if not (self._may_restart and self._deadline.slack(self.delivered) >= 1):
                    self._restart(self.delivered)  # it cannot wait for another target
            case Restart(at):
                self._held_back.append(decision)
                self._restart(at)

    def _deliver(self, decision: Decision, flagged: bool) -> None:
        if self.finished:
            return
        ledger, block = self._ledger, decision.block
        account = ledger.accounts.pop(block)
        bits, sent_at = 0 if account.kind in KNOWN else self._payload_bits, account.sent_at or 0.0
        latency_blocks, latency_symbols = ledger.now - account.born, ledger.air_latency(block, account)
        missed_deadline = flagged and account.given_up_for_deadline
        self._progress.deliveries.append(
            Delivery(
                block, account.kind, decision.data, bits, flagged, decision.mean_abs_llr, account.symbols,
                latency_blocks, sent_at, latency_symbols, missed_deadline, account.unsealed,
            )
        )  # fmt: skip
        self.delivered += 1
        self.finished = account.kind == FINAL or self.delivered == self._stream.blocks

    def _release_held_back(self) -> None:
        for decision in self._held_back:
            self._deliver(decision, flagged=True)
        self._held_back.clear()

    def _repair(self, target: int) -> bool:
        ledger, accounts, window_end = self._ledger, self._ledger.accounts, self.decoder.window_end
        window, behind = (
            [block for block in blocks if accounts[block].kind != SILENT]
            for blocks in (range(target, window_end), range(window_end, self._intake.arrived))
        )
        sizes, modulation = self._budget.repair(
            [accounts[b].information for b in window],
            accounts[target].repair_rounds,
            [accounts[b].information for b in behind],
        )
        pieces = tuple(Piece(block, size) for block, size in zip(window + behind, sizes, strict=True) if size)
        duration = sum(duration_of(piece.symbols, self.symbols_per_block) for piece in pieces)
        if not self._deadline.allows_repair(target, duration, sum(sizes)):
            return False

        self._inbox.await_repairs(
            [Awaited(b, accounts[b].coded_bits, size, size * modulation.bits) for b, size in pieces], ledger.granted
        )
        ledger.repair(pieces, modulation.bits, duration)
        self._flow.withdraw_drafts()
        if self._stream.delay_symbols:  # each round costs a round trip, so the next must mend all that came meanwhile
            self._intake.arrived = ledger.granted
        accounts[target].repair_rounds += 1
        accounts[target].decoded_strictly = False
        self.decoder.step_back()
        for first in range(0, len(pieces), MAX_WINDOW):
            self._progress.feedback.append(messages.Repair(pieces[first : first + MAX_WINDOW], modulation.name))
        self._progress.incidents.append(Incident("repair", target, sum(sizes)))
        return True

    @property
    def _may_restart(self) -> bool:
        """Blocks in flight cannot be skipped unheard, so a restart waits if it would make them late."""
        return self._deadline.slack(self.decoder.window_end) >= self._decoding.window

    def _restart(self, at: int) -> None:
        """At `at` or, if the retry limit or the deadline rules that out, at the first block worth sending again."""
        decoder, incidents, goes_back = self.decoder, self._progress.incidents, at < self.decoder.target
        if not self._may_restart:
            if goes_back:
                self._give_up_for_deadline(range(at, decoder.target))
            self._release_held_back()
            return
        if goes_back:
            self._ledger.accounts[at].retries += 1
            if self._ledger.accounts[at].retries > self._recovery.retries:
                incidents.append(Incident("gave_up", at, decoder.target - at))
                at = decoder.target
        resume = at
        while resume < decoder.window_end and self._deadline.slack(resume) < self._decoding.window:
            resume += 1
        self._give_up_for_deadline(range(at, resume))
        self._begin_epoch(resume, "retransmit" if goes_back and resume < decoder.window_end else "resync")

    def _give_up_for_deadline(self, blocks: range) -> None:
        lost = [b for b in blocks if b < self.decoder.target or self._is_flagged_as_it_stands(self.decoder.peek(b))]
        for block in lost:
            self._ledger.accounts[block].given_up_for_deadline = True
        if lost:
            self._progress.incidents.append(Incident("deadline_missed", lost[0], len(lost)))

    def _is_flagged_as_it_stands(self, decision: Decision) -> bool:
        """Only a CRC can vouch for a block that has not had its own window."""
        return not self._checked or self._fails(decision, self._ledger.accounts[decision.block])

    def _begin_epoch(self, resume: int, name: str) -> None:
        """Deliver the blocks before `resume` as they stand, and start there from the zero superstate."""
        self._held_back = [decision for decision in self._held_back if decision.block < resume]
        self._release_held_back()
        for block in range(self.decoder.target, resume):
            decision = self.decoder.peek(block)
            self._deliver(decision, flagged=self._is_flagged_as_it_stands(decision))
        if self.finished:
            return
        self._progress.incidents.append(Incident(name, resume, self._ledger.granted - resume))
        self._progress.symbols_wasted += self._ledger.restart(resume)
        for soft in self._inbox.blocks:
            self._ledger.note_abandoned(soft)
        self._intake.arrived = 0
        self._inbox.restart(resume)
        self._flow.withdraw_drafts()
        self.decoder.restart(resume)
        self._renew_policy()
        self._progress.feedback.append(messages.Restart(self._inbox.epoch, resume))
