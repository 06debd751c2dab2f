"""A link whose parts would only wait for each other, run in one thread."""

import time
from collections.abc import Callable

from ..measure.monitor import Monitor
from ..protocol.receiver.demapper import demap
from ..protocol.receiver.rules import Receiver
from ..protocol.transmitter import Transmitter
from .air import Air
from .loop import answer
from .payloads.sink import Sink
from .receiver_thread import ReceiverThread, Recorder, Turn

_REPORT_S = 0.02  # waking trio for each block would cost more than a small block does


class LockstepLink(ReceiverThread):
    """The transmitter's payload must always have a block ready, and the air must have no pace."""

    def __init__(
        self, transmitter: Transmitter, air: Air, receiver: Receiver, monitor: Monitor, sink: Sink | None,
        record: Recorder | None,
    ) -> None:  # fmt: skip
        super().__init__(receiver, monitor, sink, record)
        self._transmitter, self._air = transmitter, air

    async def run(self) -> None:
        await self._run_thread()

    def _work(self, hand_back: Callable[[list[Turn]], None]) -> None:
        turns: list[Turn] = []
        try:
            while not (self._receiver.finished or self._stopping):
                turns.append(turn := self._take_turn(0))
                if turn.ended_at > turns[0].ended_at + _REPORT_S or self._air.pace.paused:
                    hand_back(turns)
                    turns = []
                self._write(turn)
                while self._air.pace.paused and not self._stopping:
                    time.sleep(_REPORT_S)
                for reception in answer(turn.progress.feedback, self._transmitter, self._air, self._now()):
                    self._accept(reception, demap(reception))
        finally:
            if not self._stopping:
                hand_back(turns)
