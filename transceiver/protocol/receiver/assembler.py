"""From delivered blocks back to bytes. Nothing leaves that has not passed its CRC."""

from ...base.errors import LinkError
from ..framing import TRAILER_BYTES, Digest, Role
from ..messages import KNOWN
from .events import Delivery


class Assembler:
    """With `may_skip`, a lost block is left out and the stream goes on."""

    def __init__(self, *, may_skip: bool = False) -> None:
        self._may_skip = may_skip
        self._digest = Digest()
        self._trailer = b""
        self._skipped = 0

    def add(self, delivery: Delivery) -> bytes:
        if delivery.kind in KNOWN:
            return b""
        if delivery.unsealed is None:
            if not self._may_skip:
                raise LinkError(
                    f"block {delivery.block}, at byte {self._digest.length}, could not be recovered: "
                    "it needs a higher SNR, a lower rate, --recovery repeat or more --retries"
                )
            self._skipped += 1
            return b""
        role, content = delivery.unsealed
        if role == Role.TRAILER:
            self._trailer = (self._trailer + content)[:TRAILER_BYTES]
            return b""
        self._digest.update(content)
        return content

    def finish(self) -> None:
        if self._skipped:
            raise LinkError(f"the stream is incomplete: {self._skipped} blocks came too late and were left out")
        self._digest.verify(self._trailer)
