"""This module joins delivered blocks back into bytes. Nothing leaves that has not passed its CRC."""

from collections.abc import Iterator

from ...base.errors import LinkError
from ..checked_blocks import TRAILER_BYTES, Digest, Role, content_of
from ..messages import PADDING
from ..rows import DeliveredBlocks


class LostBlockError(LinkError):
    pass


class Assembler:
    """The assembler joins delivered blocks into a stream of bytes.

    With `may_skip`, a lost block is left out and the stream goes on.
    """

    def __init__(self, block_size: int, *, may_skip: bool = False) -> None:
        self._size = block_size
        self._may_skip = may_skip
        self._digest = Digest()
        self._trailer = b""
        self._skipped = 0

    def add(self, delivered: DeliveredBlocks) -> Iterator[bytes]:
        if delivered.kind == PADDING:
            return
        for decision in delivered.decisions:
            if delivered.flagged:
                self._skip(decision.block)
            elif decision.role == Role.TRAILER:
                self._trailer = (self._trailer + content_of(decision.data, decision.role, self._size))[:TRAILER_BYTES]
            else:
                content = content_of(decision.data, decision.role, self._size)
                self._digest.update(content)
                yield content

    def _skip(self, block: int) -> None:
        if not self._may_skip:
            raise LostBlockError(
                f"block {block}, at byte {self._digest.length}, could not be recovered: "
                "it needs a higher SNR, a lower rate, --recovery repeat or more --retries"
            )
        self._skipped += 1

    def finish(self) -> None:
        if self._skipped:
            raise LinkError(f"the stream is incomplete: {self._skipped} blocks came too late and were left out")
        self._digest.verify(self._trailer)
