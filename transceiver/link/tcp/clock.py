"""The peer's clock and the round trip, from heartbeats, by NTP's method."""

from collections import deque

from .messages import Beat


class PeerClock:
    """Trusts the quickest recent exchange: its offset is wrong by at most half its round trip."""

    def __init__(self) -> None:
        self.round_trip_s = 0.0
        self.offset_s = 0.0  # the peer's clock minus ours
        self._exchanges: deque[tuple[float, float]] = deque(maxlen=64)
        self._last: tuple[float, float] | None = None  # the peer's time and ours at its last beat

    def beat(self, now: float, *, wants_reply: bool = False) -> Beat:
        if self._last is None:
            return Beat(now, None, 0.0, wants_reply)
        return Beat(now, self._last[0], now - self._last[1], wants_reply)

    def receive(self, beat: Beat, now: float) -> None:
        self._last = beat.now, now
        if beat.echo is not None:
            round_trip = max(now - beat.echo - beat.held_s, 0.0)
            self._exchanges.append((round_trip, beat.now + round_trip / 2 - now))
            self.round_trip_s, self.offset_s = min(self._exchanges)
