"""This module says what the metadata of an encoded file says: its code, and where its restarts and padding lie."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from channel.modulation import BPSK

from ...base.errors import UsageError, require, require_within
from ...code.braided_code import Code
from ...code.pairs import Excerpt, first_excerpt
from ...files.paths import PathName
from ...options.code_options import options_of_code
from ...options.definitions import options_changed_in
from ...options.link_config import require_room_for_crc
from ...protocol.stream_config import BITS_A_SYMBOL, StreamConfig, parse_rate, symbols_per_block
from ..container.metadata import our_fields, read_fields

_OWN = "own"  # as `permutors`, where `own_permutors` has them


@dataclass(frozen=True, kw_only=True)
class _BesideTheCode:
    """These are the fields that are not the code's, as they are in the metadata."""

    rate: str = "1/3"
    modulation: str = BPSK.name
    restart_every: int | None = None
    redundancy: str | None = None  # None is repetition
    # Known only once the whole file has been read, and unknown for a headerless recording:
    blocks: int | None = None
    payload_bytes: int | None = None
    payload_sha256: str | None = None


@dataclass(frozen=True, kw_only=True)
class Encoding(_BesideTheCode):
    """An encoding says how a file was turned into symbols."""

    code: Code

    def __post_init__(self) -> None:
        require_room_for_crc(self.code)
        require(self.rate != "auto", "a recording has no feedback, so its rate and modulation cannot be auto")
        require(self.modulation in BITS_A_SYMBOL, f"there is no modulation {self.modulation!r}")
        StreamConfig(redundancy=self.redundancy)  # which refuses an unknown one
        object.__setattr__(self, "rate", str(parse_rate(self.rate)))
        for name, least in (("restart_every", self.tail_blocks), ("blocks", 1), ("payload_bytes", 0)):
            value = getattr(self, name)
            if value is not None:
                require_within(name.replace("_", " "), value, least, 2**62)

    @classmethod
    def from_metadata(cls, info: dict[str, Any], name: PathName) -> "Encoding":
        """Read the encoding from the metadata's global object."""
        beside = read_fields(_BesideTheCode, info, name)
        stated = our_fields(info)
        options = {each.name: stated[each.name] for each in dataclasses.fields(Code) if each.name in stated}
        if options.get("permutors") == _OWN:
            options["permutors"] = stated.get("own_permutors")
        try:
            return cls(code=Code(**options), **vars(beside))
        except UsageError as error:
            raise UsageError(f"{name} has unusable transceiver metadata: {error}") from None

    def metadata_fields(self) -> dict[str, Any]:
        fields = options_of_code(self.code) | {"own_permutors": None}
        if not isinstance(self.code.permutors, str):
            fields |= {"permutors": _OWN, "own_permutors": fields["permutors"]}
        return fields | {each.name: getattr(self, each.name) for each in dataclasses.fields(_BesideTheCode)}

    @property
    def block_size(self) -> int:
        return self.code.block_size

    @property
    def stream(self) -> StreamConfig:
        return StreamConfig(rate=self.rate, modulation=self.modulation, redundancy=self.redundancy)

    @property
    def tail_blocks(self) -> int:
        return self.code.memory + 1

    @property
    def format(self) -> int:
        """Return the lowest recording format that can describe the file, so that older versions read what they can."""
        changed = options_changed_in(self.code, self.stream)
        return max((option.since.recording_format for option in changed), default=1)

    @property
    def symbols(self) -> int:
        return symbols_per_block(self.block_size, parse_rate(self.rate), BITS_A_SYMBOL[self.modulation])

    @property
    def excerpt(self) -> Excerpt:
        """Return which of each block's bits the file has."""
        return first_excerpt(self.block_size, self.symbols * BITS_A_SYMBOL[self.modulation], self.redundancy)

    def starts_segment(self, block: int) -> bool:
        return block % self.restart_every == 0 if self.restart_every else block == 0

    def is_padding(self, block: int) -> bool:
        """Return whether a block is padding.

        Known zeros protect the blocks before them: as many as the code remembers before a restart, and the tail.
        """
        before_restart = self.restart_every is not None and -(block + 1) % self.restart_every < self.code.memory
        return before_restart or (self.blocks is not None and block >= self.blocks - self.tail_blocks)
