"""This module defines the messages that only the wire needs: the handshake, heartbeats and reports."""

from dataclasses import dataclass
from typing import NamedTuple

from channel.channel_config import ChannelConfig

from ...code.braided_code import Code
from ...measure.packet_counts import BothWays
from ...measure.situation import NamedFile
from ...measure.status import ReceiverView
from ...measure.tally import Tally
from ...options.link_config import LinkConfig
from ...options.run_plan import ReceiversChoices
from ...protocol.stream_config import StreamConfig

VERSION = 5
OLDEST_VERSION = 1


@dataclass(frozen=True)
class Greeting:
    version: int
    nonce: bytes = b""


@dataclass(frozen=True)
class Join:
    version: int
    role: str = ""  # "blocks" or "feedback"
    session: bytes = b""  # the same on both connections
    nonce: bytes = b""
    proof: bytes = b""


@dataclass(frozen=True)
class Welcome:
    proof: bytes


@dataclass(frozen=True)
class Offer:
    code: Code
    stream: StreamConfig
    permutor_digest: str
    payload: str  # a key of PAYLOADS
    channel: ChannelConfig | None = None  # set by a relay, which then sends samples
    round_trip_s: float = 0.0  # between the transmitter and that relay
    paced: bool = False  # that relay takes its time over each transmission
    real_time: bool = False  # and does so at the symbol rate, for a transmitter that can be always on
    emulated_round_trip: str | None = None  # that relay's --round-trip
    interval_s: float | None = None  # with a symbol rate, report after each such interval of air time
    reports_packets: bool = False  # the transmitter can send a `PacketReport`, and every relay can pass it on
    file: NamedFile | None = None  # for the screens
    preset: str | None = None  # that the transmitter was given, whose decoder suits its code


@dataclass(frozen=True)
class Accept:
    config: LinkConfig
    keeps_payload: bool
    round_trip_s: float
    always_on: bool = False  # never wait for the source: send padding
    on_air_clock_alone: bool = False  # a source with a bitrate need not wait for the wall clock
    wants_packet_reports: bool = False
    via_relay: bool = False

    @property
    def choices(self) -> ReceiversChoices:
        return ReceiversChoices(self.always_on, self.on_air_clock_alone, self.round_trip_s)


@dataclass(frozen=True)
class Report:
    tally: Tally
    view: ReceiverView
    final: bool
    packets: BothWays | None = None  # those that the receiver's end has settled
    is_last: bool = False  # the session was cut short, and these are the counts that the receiver ends with


@dataclass(frozen=True)
class PacketReport:
    """This message has the counts of the transmitter's end.

    The final one asks the receiver to end the session, and to report.
    """

    packets: BothWays
    final: bool = False


@dataclass(frozen=True)
class Abort:
    reason: str
    interrupted: bool = False


class Reply(NamedTuple):
    """A reply is a packet on its way back to the transmitter's port."""

    packet: bytes
    offered_at: float | None = None  # on the sender's clock


class Beat(NamedTuple):
    now: float
    echo: float | None  # `now` of the last beat received
    held_s: float  # since that one was received
    wants_reply: bool
