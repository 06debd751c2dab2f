import pytest

from transceiver import Code
from transceiver.base.errors import PeerError
from transceiver.protocol.checked_blocks import unpack_if_crc_passes
from transceiver.protocol.messages import DATA, Grant
from transceiver.protocol.supplies import SeededStream, padding_block
from transceiver.protocol.transmitter import Transmitter


def test_as_much_may_be_outstanding_as_the_wire_page_says():
    most = 128 + 3 * 16 + 1024
    transmitter = Transmitter(Code(), SeededStream(8000, 1), batch=16)
    transmitter.handle(Grant(0, 0, most, 24_000))
    with pytest.raises(PeerError, match="impossible grant"):
        transmitter.handle(Grant(0, 0, most + 1, 24_000))


def test_blocks_of_two_kinds_never_share_a_header():
    class DataThenPadding:
        def take(self, number):
            return SeededStream(64, 1).take(number) if number < 2 else padding_block(64)

    transmitter = Transmitter(Code(block_size=64), DataThenPadding(), batch=128)
    transmitter.handle(Grant(0, 5, 5, 192))
    signals = iter(lambda: transmitter.next_signal(0.0), None)
    assert [(signal.header.kind, len(signal.bits)) for signal in signals] == [(DATA, 2), (padding_block(64).kind, 3)]


def test_the_smallest_checked_block_of_a_test_stream_has_its_crc():
    assert unpack_if_crc_passes(SeededStream(48, 1).take(0).data, 0, 48) is not None
