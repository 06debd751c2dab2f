"""The meter observes a link. It alone knows what was sent, by drawing the test stream again from its seed."""

from channel.medium import Reception

from ..decoder.sliding import Decision
from ..options.run_plan import RunPlan
from ..protocol.checked_blocks import Role, content_of
from ..protocol.messages import PADDING, Header
from ..protocol.packet_layout import pieces_of
from ..protocol.receiver.demapper import SoftBits
from ..protocol.receiver.progress import WINDOW_EXTENDED, Progress
from ..protocol.rows import DeliveredBlocks, Deliveries, Transmissions
from ..protocol.supplies import SeededStream
from .accounts import TimeAccounts
from .channel_log import ChannelLog
from .counted_symbols import CountedSymbols
from .histogram import add_to
from .row_log import RowLog, RowWriter
from .tally import Tally


class Meter:
    """The meter owns a run's `tally`.

    The channel tells it what each transmission met, and the receiver what it made of them.

    Of real data, only CRCs tell right from wrong.
    """

    def __init__(self, plan: RunPlan) -> None:
        config = plan.config
        self.tally = Tally(carries_packets=plan.payload.is_packets)
        self._config = config
        self._accounts = TimeAccounts(config, self.tally)
        self._channel = ChannelLog()
        self._counted = CountedSymbols(self.tally, self._channel)
        self._reference = (
            None if plan.payload.is_real_data else SeededStream(config.code.block_size, config.stream.seed)
        )
        self._rows: RowLog | None = None
        self._sent_at: list[float] = []  # of each undelivered block, on the wall clock
        self._stamped = 0  # the blocks before this one have had such a time

    def write_rows_to(self, write: RowWriter) -> None:
        self._rows = RowLog(write, self._config.channel.symbol_rate)

    def record_reception(self, reception: Reception[Header]) -> None:
        """Note what the channel did to a reception, before the receiver gets it."""
        self._channel.add(reception)

    def record(self, progress: Progress, now: float | None = None) -> list[int | None]:
        """Count a step of the receiver.

        Return the wrong bits in each block delivered, or None where that is unknown. `now` is on the wall clock.
        """
        self._count_work(progress)
        for soft in progress.received:
            self._count_taken_in(soft)
        if now is not None:
            self._note_sending(progress)
        wrong_bits: list[int | None] = []
        for row in progress.rows:
            if isinstance(row, Deliveries):
                wrong_bits += self._count_deliveries(row, now)
            elif isinstance(row, Transmissions):
                self._accounts.transmitted(row)
                self._counted.transmitted(row)
                if self._rows is not None:
                    self._rows.transmitted(row)
            else:
                self._accounts.requested(row)
                self._counted.requested(row)
                if self._rows is not None:
                    self._rows.requested(row)
        if self._rows is not None:
            for soft in [*progress.abandoned, *progress.received]:
                self._rows.note_conditions(soft.header, self._channel.look_up(soft).conditions)
            self._rows.write_until(int(self.tally.air_symbols))
        if wrong_bits:
            self._channel.forget(self._accounts.blocks_delivered)
        return wrong_bits

    def record_lateness(self, blocks: int, *, is_behind: bool) -> None:
        """Count some blocks that were delivered in real time, on time or late."""
        self.tally.real_time_blocks += blocks
        if is_behind:
            self.tally.blocks_behind += blocks

    def close(self, seconds: float = 0.0, *, charge_all: bool = False) -> None:
        """Finish the counts at the end of the run, which took `seconds` on the wall clock."""
        self.tally.seconds = seconds
        self._counted.close(self.tally.air_symbols, charge_all=charge_all)
        if self._rows is not None:
            self._rows.close(int(self.tally.air_symbols))

    def _count_work(self, progress: Progress) -> None:
        tally = self.tally
        tally.targets += progress.work.targets
        tally.windows += progress.work.windows
        tally.iterations += progress.work.iterations
        for incident in progress.incidents:
            if incident.name == WINDOW_EXTENDED:
                tally.extensions += 1

    def _count_taken_in(self, soft: SoftBits) -> None:
        tally = self.tally
        conditions, flips = self._channel.look_up(soft)
        count = len(flips)
        tally.coded_bits_heard += soft.coded_bits * count
        tally.flips += sum(flips)
        tally.symbols_taken_in += soft.symbols * count
        tally.esn0_db_sum_taken_in += soft.symbols * sum([met.esn0_db for met in conditions])

    def _note_sending(self, progress: Progress) -> None:
        """Note the wall time at which each new block was sent.

        A latency runs from a block's first sending, even if that was abandoned.
        """
        arrived = progress.received
        if progress.abandoned:
            arrived = sorted(arrived + progress.abandoned, key=lambda soft: (soft.header.epoch, soft.header.block))
        for soft in arrived:
            new = soft.header.block + soft.transmissions - self._stamped
            if new > 0:
                self._sent_at += [soft.header.sent_at] * new
                self._stamped += new

    def _count_deliveries(self, row: Deliveries, now: float | None) -> list[int | None]:
        bits, errors = self._count_contents(row.contents)
        self._accounts.delivered(row)
        self._counted.delivered(row)
        if now is not None:
            self._count_wall_latency(row.contents, now)
        if self._rows is not None:
            self._rows.delivered(row, bits, errors)
        return errors

    def _count_wall_latency(self, contents: DeliveredBlocks, now: float) -> None:
        count = len(contents.decisions)
        if contents.kind != PADDING and not contents.late:
            add_to(self.tally.latency_ms, [1000 * (now - sent_at) for sent_at in self._sent_at[:count]])
        del self._sent_at[:count]

    def _payload_bytes(self, decision: Decision) -> int:
        if decision.role == Role.TRAILER:
            return 0
        content = content_of(decision.data, decision.role, self._config.code.block_size)
        return pieces_of(content).payload_bytes if self.tally.carries_packets else len(content)

    def _count_contents(self, contents: DeliveredBlocks) -> tuple[list[int], list[int | None]]:
        """Count some delivered blocks. Return the payload bits of each, and the wrong ones."""
        tally = self.tally
        decisions = contents.decisions
        count = len(decisions)
        bits = [contents.bits] * count
        errors: list[int | None] = [0] * count
        if contents.kind == PADDING:
            return bits, errors
        if self._reference is not None:
            sent = self._reference.data(decisions[0].block, count)
            decoded = [decision.data for decision in decisions]
            if decoded != sent:
                errors = [_differing_bits(*pair, contents.bits) for pair in zip(decoded, sent, strict=True)]
        elif contents.flagged:
            bits = [0] * count
            errors = [None] * count
            tally.unverifiable_blocks += count
        else:
            bits = [8 * self._payload_bytes(decision) for decision in decisions]

        tally.blocks += count
        tally.bits += sum(bits)
        correct_bits = sum(bits)
        wrong_blocks = count - errors.count(0)
        if wrong_blocks:
            tally.block_errors += wrong_blocks
            tally.bit_errors += sum(wrong for wrong in errors if wrong)
            correct_bits = sum(size for size, wrong in zip(bits, errors, strict=True) if wrong == 0)
        tally.correct_bits += correct_bits
        if contents.late:
            tally.late_bits += correct_bits
        if contents.flagged:
            tally.flagged_blocks += count
        if contents.missed_deadline:
            tally.missed_deadlines += count
        return bits, errors


def _differing_bits(left: bytes, right: bytes, bits: int) -> int:
    """Count the bits that differ, among the first `bits`."""
    return ((int.from_bytes(left) ^ int.from_bytes(right)) >> (8 * len(left) - bits)).bit_count()
