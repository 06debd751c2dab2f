"""The observer. It alone knows what was sent, by drawing the test stream again from its seed."""

from ..protocol.events import Delivery, Progress
from ..protocol.framing import Role, unseal
from ..protocol.messages import KNOWN
from ..protocol.payloads import SeededStream
from .histogram import bucket
from .tally import Tally


class Meter:
    """`seed` is the test stream's; None means real data, of which only CRCs tell right from wrong."""

    def __init__(self, block_size: int, seed: int | None, symbol_rate: float | None = None) -> None:
        self.tally = Tally()
        self._block_size, self._symbol_rate = block_size, symbol_rate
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
        return [self._count(delivery, now) for delivery in progress.deliveries]

    def _count(self, delivery: Delivery, now: float | None) -> int:
        tally = self.tally
        tally.symbols_charged += delivery.symbols
        if delivery.kind in KNOWN:
            return 0
        bits, errors = delivery.bits, 0
        if self._reference is not None:
            errors = _differing_bits(delivery.data, self._reference.take(delivery.block).data, bits)
        elif (unsealed := unseal(delivery.data, delivery.block, self._block_size)) is None:
            tally.unverifiable_blocks += 1
            tally.block_errors += 1
            bits = 0
        else:
            bits = 0 if unsealed[0] == Role.TRAILER else 8 * len(unsealed[1])
        tally.blocks += 1
        tally.bits += bits
        tally.bit_errors += errors
        tally.block_errors += errors > 0
        tally.correct_bits += 0 if errors else bits
        tally.flagged_blocks += delivery.flagged
        tally.latency_blocks[bucket(delivery.latency_blocks)] += 1
        tally.missed_deadlines += delivery.missed_deadline
        if self._symbol_rate is not None:
            tally.latency_air_ms[bucket(1000 * delivery.latency_symbols / self._symbol_rate)] += 1
        if now is not None:
            tally.latency_ms[bucket(1000 * (now - delivery.sent_at))] += 1
        return errors


def _differing_bits(left: bytes, right: bytes, bits: int) -> int:
    """Among the first `bits`."""
    if left == right:
        return 0
    return ((int.from_bytes(left) ^ int.from_bytes(right)) >> (8 * len(left) - bits)).bit_count()
