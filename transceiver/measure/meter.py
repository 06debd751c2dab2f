"""The observer. It alone knows what was sent, by drawing the test stream again from its seed."""

from ..protocol.framing import Role
from ..protocol.messages import KNOWN
from ..protocol.payloads import SeededStream
from ..protocol.receiver.events import Delivery, Progress
from .histogram import add_to
from .tally import Tally


class Meter:
    """`seed` is the test stream's; None means real data, of which only CRCs tell right from wrong."""

    def __init__(self, block_size: int, seed: int | None, symbol_rate: float | None = None) -> None:
        self.tally = Tally()
        self._symbol_rate = symbol_rate
        self._reference = None if seed is None else SeededStream(block_size, seed)

    def record(self, progress: Progress, now: float | None = None) -> list[int]:
        """`now` is on the clock of the deliveries' `sent_at`. Returns the wrong bits in each block delivered."""
        tally = self.tally
        tally.targets += progress.targets
        tally.windows += progress.windows
        tally.iterations += progress.iterations
        tally.symbols_sent += progress.symbols_sent
        tally.symbols_charged += progress.symbols_wasted
        tally.symbols_heard += progress.symbols_heard
        tally.coded_bits_heard += progress.coded_bits_heard
        tally.flips += progress.flips
        tally.information += progress.information
        tally.gaussian_information += progress.gaussian_information
        tally.esn0_db_sum += progress.esn0_db_sum
        tally.air_symbols += progress.air_symbols
        for name, _, _ in progress.incidents:
            tally.extensions += name == "window_extended"
            tally.resyncs += name == "resync"
            tally.retransmissions += name == "retransmit"
            tally.repairs += name == "repair"
        if not progress.deliveries:
            return []
        tally.symbols_charged += sum(delivery.symbols for delivery in progress.deliveries)
        self._count_latencies([delivery for delivery in progress.deliveries if delivery.kind not in KNOWN], now)
        return [0 if delivery.kind in KNOWN else self._count(delivery) for delivery in progress.deliveries]

    def _count(self, delivery: Delivery) -> int:
        tally, bits, errors = self.tally, delivery.bits, 0
        if self._reference is not None:
            if delivery.data != (sent := self._reference.take(delivery.block).data):
                errors = _differing_bits(delivery.data, sent, bits)
        elif delivery.unsealed is None:
            tally.unverifiable_blocks += 1
            tally.block_errors += 1
            bits = 0
        else:
            role, content = delivery.unsealed
            bits = 0 if role == Role.TRAILER else 8 * len(content)
        tally.blocks += 1
        tally.bits += bits
        if errors:
            tally.bit_errors += errors
            tally.block_errors += 1
        else:
            tally.correct_bits += bits
        if delivery.flagged:
            tally.flagged_blocks += 1
            tally.missed_deadlines += delivery.missed_deadline
        return errors

    def _count_latencies(self, deliveries: list[Delivery], now: float | None) -> None:
        add_to(self.tally.latency_blocks, [delivery.latency_blocks for delivery in deliveries])
        if (symbol_rate := self._symbol_rate) is not None:
            add_to(
                self.tally.latency_air_ms, [1000 * delivery.latency_symbols / symbol_rate for delivery in deliveries]
            )
        if now is not None:
            add_to(self.tally.latency_ms, [1000 * (now - delivery.sent_at) for delivery in deliveries])


def _differing_bits(left: bytes, right: bytes, bits: int) -> int:
    """Among the first `bits`."""
    return ((int.from_bytes(left) ^ int.from_bytes(right)) >> (8 * len(left) - bits)).bit_count()
