"""Where verified bytes go."""

from ...base.errors import require
from ...files.writing import Output
from ...options.link_config import LinkConfig, require_room_for_crc
from ...protocol.config import StreamConfig
from ...protocol.payloads import FILE, TEST
from ...protocol.receiver.assembler import Assembler
from ...protocol.rows import Contents


class Sink:
    """Without an output, the bytes are verified and dropped."""

    def __init__(self, config: LinkConfig, output: Output | None) -> None:
        self._assembler = Assembler(config.code.block_size, may_skip=config.recovery.has_deadline)
        self._output = output

    def write(self, deliveries: list[Contents]) -> None:
        data = bytearray()
        try:
            for delivery in deliveries:
                for content in self._assembler.add(delivery):
                    data += content
        finally:
            if self._output is not None and data:
                self._output.write(bytes(data))

    def finish(self) -> None:
        self._assembler.finish()
        if self._output is not None:
            self._output.commit()


def require_length_from_input(stream: StreamConfig) -> None:
    require(
        stream.blocks is None and stream.duration is None, "--input sets the length: leave out --blocks and --duration"
    )


def new_sink(config: LinkConfig, payload: str, output: Output | None) -> Sink | None:
    """For a payload of this kind: a test stream needs none."""
    if payload == TEST:
        return None
    require_room_for_crc(config.code)
    require_length_from_input(config.stream)
    require(
        not config.recovery.has_deadline or not (payload == FILE or (output is not None and output.is_file)),
        "--deadline drops blocks, so it is for test streams and pipes, never for files",
    )
    return Sink(config, output)
