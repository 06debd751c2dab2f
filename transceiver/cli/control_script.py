"""This module reads `--control`, by which a script changes the channel and stops the run."""

import contextlib
import math
import re
from collections.abc import AsyncGenerator, Callable, Iterator

from channel.snr import EXTREME_DB

from ..base.errors import UsageError, did_you_mean, require, require_within
from ..base.log import log
from ..base.scalars import number, quoted
from ..files.paths import STDIN, Kind, path_info
from ..link.channel_controls import ChannelControls
from ..options.parsers import Seconds, air_time
from ..system import pipes
from ..system.errors import reason

MAX_LINE_BYTES = 256
MAX_WAITING_CHANGES = 100
_LONGEST_FADE = 1e9  # in blocks or in seconds
_FORMS = {"esn0": "esn0 DB", "fade": "fade LENGTH DB", "stop": "stop"}
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"

Change = Callable[[ChannelControls], None]


def _decibels(text: str) -> float:
    """Parse a number of dB. Anything beyond the channel's own range, such as -inf, stands for the end of that range."""
    value = number(text)
    require(not math.isnan(value), "nan is not a number of dB")
    return min(max(value, -EXTREME_DB), EXTREME_DB)


def _parse_change(words: list[str]) -> Change | None:
    """Return the change that a line's words ask for, or None for `stop`."""
    verb, *values = words
    verb = verb.lower()
    if verb not in _FORMS:
        raise UsageError(f"the lines are {', '.join(_FORMS.values())}{did_you_mean(verb, _FORMS)}")
    require(len(words) == len(_FORMS[verb].split()), f"write it as {_FORMS[verb]}")
    if verb == "stop":
        return None
    decibels = _decibels(values[-1])
    if verb == "esn0":
        return lambda channel: channel.set_esn0(decibels)
    length = air_time(values[0])
    require_within("a fade's length", length.value if isinstance(length, Seconds) else length, 1e-9, _LONGEST_FADE)
    return lambda channel: channel.start_fade(length, decibels)


@contextlib.contextmanager
def _opened(name: str) -> Iterator[int]:
    """Open a FIFO, or take a stream that we were started with, and give its descriptor."""
    info = path_info(name, STDIN)
    if info.descriptor is not None:
        yield info.descriptor
        return
    require(info.kind == Kind.PIPE, f"--control takes a FIFO or -, and {name} is neither: make one with mkfifo")
    with contextlib.ExitStack() as stack:
        try:
            descriptor = pipes.open_lasting_fifo(name, stack)
        except OSError as error:
            raise UsageError(f"cannot read {name}: {reason(error)}") from None
        yield descriptor


async def _lines_of(descriptor: int) -> AsyncGenerator[bytes, None]:
    """Yield each line as it comes. Of one that is too long, only a little more than the limit is kept."""
    rest = b""
    while True:
        data = await pipes.read_some(descriptor)
        # Without its zero bytes, a command in UTF-16 is the same command in ASCII.
        *lines, rest = re.split(rb"[\r\n]", rest + data.replace(b"\0", b""))
        rest = rest[: MAX_LINE_BYTES + 1]
        for line in lines if data else [rest]:
            yield line
        if not data:
            return


class ControlScript:
    """This follows the lines of `--control`. It owns the changes that came while there was no link to apply them to."""

    def __init__(self, stack: contextlib.ExitStack, name: str | None) -> None:
        self._descriptor = None if name is None else stack.enter_context(_opened(name))
        self._has_link = False
        self._channel: ChannelControls | None = None
        self._waiting: list[tuple[str, Change]] = []

    @property
    def is_given(self) -> bool:
        return self._descriptor is not None

    @contextlib.contextmanager
    def steering(self, channel: ChannelControls | None) -> Iterator[None]:
        """Apply the changes to one link, within this context. Its channel is None if a relay has it."""
        self._has_link = True
        self._channel = channel
        waiting = self._waiting
        self._waiting = []
        try:
            for line, change in waiting:
                with _warning_of_errors(line):
                    self._apply(line, change)
            yield
        finally:
            self._has_link = False

    async def follow(self, stop: Callable[[], None]) -> None:
        """Obey each line as it comes. The link goes on after a bad line, and after the end of the input."""
        if self._descriptor is None:
            return
        try:
            async with contextlib.aclosing(_lines_of(self._descriptor)) as lines:
                async for raw_line in lines:
                    self._obey(raw_line, stop)
        except OSError as error:
            log.warning("control_not_read", reason=f"cannot read --control: {reason(error)}")

    def _obey(self, raw_line: bytes, stop: Callable[[], None]) -> None:
        line = raw_line.lstrip(_BYTE_ORDER_MARKS).decode(errors="replace")
        words = line.partition("#")[0].split()
        if not words:
            return
        with _warning_of_errors(line):
            require(len(raw_line) <= MAX_LINE_BYTES, f"it is over the limit of {MAX_LINE_BYTES} bytes")
            change = _parse_change(words)
            if change is None:
                stop()
            else:
                self._apply(line, change)

    def _apply(self, line: str, change: Change) -> None:
        if not self._has_link:
            require(len(self._waiting) < MAX_WAITING_CHANGES, f"{MAX_WAITING_CHANGES} changes wait for a link already")
            self._waiting.append((line, change))
        elif self._channel is None:
            raise UsageError("the relay is the channel: give --control there")
        else:
            change(self._channel)


@contextlib.contextmanager
def _warning_of_errors(line: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        log.warning("control_line_ignored", reason=f"--control ignores {quoted(line.strip()[:60])}: {error}")
