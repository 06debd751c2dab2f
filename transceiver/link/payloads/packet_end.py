"""This module runs one end of a packet link. It lasts as long as the command, so its port outlives any one session."""

import contextlib
import threading
import time
from collections.abc import AsyncIterator
from typing import NamedTuple

import trio

from ...base.errors import LinkError
from ...base.log import log
from ...measure.packet_ledger import PacketLedger
from ...measure.packet_log import PacketLog
from ...options.parsers import Seconds
from ...protocol.packet_fates import DELIVERED, DROPPED, FORWARD, REFUSED, REPLY, PacketFate
from ..nursery import open_nursery
from ..stopwatch import Stopwatch
from .packet_queue import PacketQueue
from .port import Port, Received, RefusedError

_POLL_INTERVAL_S = 0.1  # between looks at the system's count of drops, and writes to the log
_MOST_READ_AT_THE_END = 100_000  # a flood may never let the port run dry


class PacketSettings(NamedTuple):
    """These are the packet options as the user gave them. None stands for the default."""

    queue: int | Seconds | None = None
    return_rate: float | None = None  # bits a second
    log: PacketLog | None = None


class PacketEnd:
    """One end of a packet link owns the reading of a port, and the `queue`, which has the present session's ledger.

    Packets that come while there is no session wait for the next. Without a port, those that arrive are only counted.
    """

    def __init__(self, direction: str, port: Port | None, limit: int | Seconds, settings: PacketSettings) -> None:
        """Make an end with an empty queue. `direction` is that of the packets which enter here."""
        self.port = port
        self.settings = settings
        self.stopwatch = Stopwatch()
        self._direction = direction
        self._log = settings.log or PacketLog()
        self._opened_at = time.perf_counter()
        self._handing_out = threading.Lock()  # the decoder's thread does that, and a session may end meanwhile
        self._system_drops = 0  # that have been settled
        self._looked_at = 0.0  # for those
        self._has_warned_of_refusal = False
        self._has_warned_of_unseen_drops = False
        self.queue = PacketQueue(limit, self._new_ledger())

    def _new_ledger(self) -> PacketLedger:
        return PacketLedger(self._direction, self._log.add)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.stopwatch.attach()
        self._looked_at = self.stopwatch.now() - (time.perf_counter() - self._opened_at)
        self._log.start(self._looked_at)
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._poll_drops_and_flush_log)
                if self.port is not None:
                    nursery.start_soon(self.port.pass_on, self._offer)
                yield
        finally:
            self.end_session()
            self._log.flush()

    def hand_out(self, ledger: PacketLedger, packet: bytes, offered_at: float, now: float) -> None:
        """Write a packet that has come from the other end to the port, unless the session of `ledger` is over."""
        with self._handing_out:
            if ledger is not self.queue.ledger:
                return
            direction = REPLY if self._direction == FORWARD else FORWARD
            ledger.settle(PacketFate(direction, self._write(packet), len(packet), offered_at, now))

    def end_session(self, *, expects_another: bool = False) -> None:
        """Begin a new ledger. The packets that have not left are lost, unless they can wait for another session.

        Close the old ledger only after the other end's final report.
        """
        if self.port is not None:
            with contextlib.suppress(LinkError):  # the port has gone, which whoever reads it reports
                self.port.read_some(self._offer, _MOST_READ_AT_THE_END)
        self._count_system_drops()
        if not expects_another:
            self.queue.lose_all(self.stopwatch.now())
        with self._handing_out:
            self.queue.change_ledger(self._new_ledger())

    def _offer(self, received: Received) -> None:
        now = self.stopwatch.now()
        self.queue.offer(received.packet, now - received.age_s, now)

    def _write(self, packet: bytes) -> str:
        """Write a packet to the port, and return its fate."""
        if self.port is None:
            return DELIVERED
        try:
            self.port.write(packet)
        except RefusedError as error:
            if not self._has_warned_of_refusal:
                self._has_warned_of_refusal = True
                log.warning("packets_refused", reason=f"{self.port.name} would not take a packet: {error}")
            return REFUSED
        return DELIVERED

    async def _poll_drops_and_flush_log(self) -> None:
        while True:
            self._count_system_drops()
            self._log.flush()
            await trio.sleep(_POLL_INTERVAL_S)

    def _count_system_drops(self) -> None:
        if self.port is None:
            return
        ledger = self.queue.ledger
        now = self.stopwatch.now()
        drops = self.port.system_drops()
        if drops is None:
            ledger.note_unseen_drops()
            if not self._has_warned_of_unseen_drops:
                self._has_warned_of_unseen_drops = True
                reason = (
                    f"this system does not tell how many packets it drops at {self.port.name}, so those go uncounted"
                )
                log.warning("drops_unknown", reason=reason)
        elif drops > self._system_drops:
            unseen = drops - self._system_drops
            self._system_drops = drops
            ledger.offer(unseen)
            ledger.settle(PacketFate(self._direction, DROPPED, None, self._looked_at, now, unseen))
        self._looked_at = now
