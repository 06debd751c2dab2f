"""Where verified bytes go."""

from ...files.writing import Output
from ...options.link_config import LinkConfig
from ...protocol.receiver.assembler import Assembler
from ...protocol.receiver.packet_assembler import PacketReport
from ...protocol.receiver.progress import Progress


class ByteSink:
    """Without an output, the bytes are verified and dropped."""

    def __init__(self, config: LinkConfig, output: Output | None) -> None:
        self._assembler = Assembler(config.code.block_size, may_skip=config.recovery.has_deadline)
        self._output = output

    def write(self, progress: Progress, now: float | None) -> PacketReport | None:
        data = bytearray()
        try:
            for delivery in progress.delivered:
                for content in self._assembler.add(delivery):
                    data += content
        finally:
            if self._output is not None and data:
                self._output.write(bytes(data))
        return None

    def finish(self) -> None:
        self._assembler.finish()
        if self._output is not None:
            self._output.commit()
