"""The observer. It alone knows what was sent, by drawing the test stream again from its seed."""

from ..decoder.sliding import Decision
from ..options.link_config import LinkConfig
from ..protocol.framing import Role, content_of
from ..protocol.messages import PADDING
from ..protocol.packet_framing import pieces_of
from ..protocol.payloads import PACKETS, TEST, SeededStream
from ..protocol.receiver.demapper import SoftBits
from ..protocol.receiver.packet_assembler import PacketReport
from ..protocol.receiver.progress import Progress
from ..protocol.rows import Contents, Deliveries, Transmissions
from .accounts import Accounts
from .histogram import add_to
from .row_log import RowLog, RowWriter
from .tally import Tally


class Meter:
    """Of real data, only CRCs tell right from wrong."""

    def __init__(self, config: LinkConfig, payload: str = TEST, write_rows: RowWriter | None = None) -> None:
        self.tally, self._block_size = Tally(carries_packets=payload in PACKETS), config.code.block_size
        self._accounts = Accounts(config, self.tally)
        self._reference = SeededStream(config.code.block_size, config.stream.seed) if payload == TEST else None
        self._log = write_rows and RowLog(write_rows, config.channel.symbol_rate)
        self._sent_at: list[float] = []  # of each undelivered block, on the wall clock
        self._stamped = 0

    def record(self, progress: Progress, now: float | None = None) -> list[int | None]:
        """`now` is on the wall clock. Returns the wrong bits in each block delivered, or None where that is unknown."""
        tally, log, wrong_bits = self.tally, self._log, []
        tally.targets += progress.targets
        tally.windows += progress.windows
        tally.iterations += progress.iterations
        for incident in progress.incidents:
            tally.extensions += incident.name == "window_extended"
        for soft in progress.heard:
            self._count_heard(soft)
        if now is not None:
            receptions = progress.heard + progress.abandoned
            for soft in sorted(receptions, key=lambda soft: soft.header[:2]) if progress.abandoned else receptions:
                self._note_sending(soft)
        for row in progress.rows:
            if isinstance(row, Deliveries):
                bits, errors = self._count_contents(row.contents)
                self._accounts.delivered(row)
                wrong_bits += errors
                if now is not None:
                    self._count_wall_latency(row.contents, now)
                if log:
                    log.delivered(row, bits, errors)
            elif isinstance(row, Transmissions):
                self._accounts.transmitted(row)
                if log:
                    log.transmitted(row)
            else:
                self._accounts.requested(row)
                if log:
                    log.requested(row)
        if log:
            log.heard([*progress.abandoned, *progress.heard])
            log.write_until(int(tally.air_symbols))
        return wrong_bits

    def record_packets(self, report: PacketReport) -> None:
        tally = self.tally
        tally.count_at_transmitter(report.at_transmitter)
        tally.packets_delivered, tally.packets_lost = report.delivered, report.lost
        add_to(tally.packet_latency_ms, [1000 * latency for latency in report.latencies_s])

    def close(self, *, charge_all: bool = False) -> None:
        """At the end of the run."""
        self._accounts.close(charge_all=charge_all)
        self.tally.lose_packets_under_way()
        if self._log:
            self._log.close(int(self.tally.air_symbols))

    def _count_heard(self, soft: SoftBits) -> None:
        tally, count = self.tally, len(soft.flips)
        tally.symbols_heard += soft.symbols * count
        tally.coded_bits_heard += soft.coded_bits * count
        tally.flips += sum(soft.flips)
        is_steady = soft.qualities.count(soft.qualities[0]) == count
        symbols = soft.symbols * count if is_steady else soft.symbols
        for capacity, gaussian_capacity, esn0_db, esn0, _ in soft.qualities[:1] if is_steady else soft.qualities:
            tally.information += symbols * capacity
            tally.gaussian_information += symbols * gaussian_capacity
            tally.esn0_db_sum += symbols * esn0_db
            tally.esn0_sum += symbols * esn0

    def _note_sending(self, soft: SoftBits) -> None:
        """A latency runs from a block's first sending, even if that was abandoned."""
        if (new := soft.header.block + len(soft.flips) - self._stamped) > 0:
            self._sent_at.extend([soft.header.sent_at] * new)
            self._stamped += new

    def _count_wall_latency(self, contents: Contents, now: float) -> None:
        count = len(contents.decisions)
        if contents.kind != PADDING and not contents.late:
            add_to(self.tally.latency_ms, [1000 * (now - sent_at) for sent_at in self._sent_at[:count]])
        del self._sent_at[:count]

    def _payload_bytes(self, decision: Decision) -> int:
        content = b"" if decision.role == Role.TRAILER else content_of(decision.data, decision.role, self._block_size)
        return pieces_of(content).payload_bytes if self.tally.carries_packets else len(content)

    def _count_contents(self, contents: Contents) -> tuple[list[int], list[int | None]]:
        """The payload bits of each block, and the wrong ones."""
        tally, decisions, count = self.tally, contents.decisions, len(contents.decisions)
        bits = [contents.bits] * count
        errors: list[int | None] = [0] * count
        if contents.kind == PADDING:
            return bits, errors
        if self._reference is not None:
            sent = self._reference.data(decisions[0].block, count)
            if sent != (decoded := [decision.data for decision in decisions]):
                errors = [_differing_bits(*pair, contents.bits) for pair in zip(decoded, sent, strict=True)]
        elif contents.flagged:
            bits, errors = [0] * count, [None] * count
            tally.unverifiable_blocks += count
        else:
            bits = [8 * self._payload_bytes(decision) for decision in decisions]
        tally.blocks += count
        tally.bits += sum(bits)
        tally.correct_bits += sum(bits)
        if wrong_blocks := count - errors.count(0):
            tally.block_errors += wrong_blocks
            tally.bit_errors += sum(filter(None, errors))
            tally.correct_bits -= sum(size for size, wrong in zip(bits, errors, strict=True) if wrong != 0)
        tally.flagged_blocks += count * contents.flagged
        tally.missed_deadlines += count * contents.missed_deadline
        return bits, errors


def _differing_bits(left: bytes, right: bytes, bits: int) -> int:
    """Among the first `bits`."""
    return ((int.from_bytes(left) ^ int.from_bytes(right)) >> (8 * len(left) - bits)).bit_count()
