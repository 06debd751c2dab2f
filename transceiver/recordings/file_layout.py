"""What the metadata of an encoded file says: its code, and where its restarts and padding lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from channel.modulation import BPSK

from ..base.errors import require, require_within
from ..code.component import parse_component
from ..code.config import RANDOM, Code
from ..options.code_options import options_of_code
from ..options.link_config import require_room_for_crc
from ..protocol.config import BITS_A_SYMBOL, parse_rate, symbols_per_block

OWN = "own"


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """How a file was turned into symbols."""

    block_size: int = Code.block_size
    code_seed: int = Code.code_seed
    component: str = str(Code.component)
    permutors: str = RANDOM  # or OWN
    own_permutors: tuple[tuple[int, ...], ...] | None = None
    braiding: str = Code.braiding
    parity_memory: int = Code.parity_memory
    information_memory: int = Code.information_memory
    delays: tuple[tuple[int, ...], ...] | None = None
    rate: str = "1/3"
    modulation: str = BPSK.name
    restart_every: int | None = None
    # Known only once the whole file has been read, and unknown for a headerless recording:
    blocks: int | None = None
    payload_bytes: int | None = None
    payload_sha256: str | None = None

    def __post_init__(self) -> None:
        require_room_for_crc(self.code)
        require(self.rate != "auto", "a recording has no feedback, so its rate and modulation cannot be auto")
        require(self.modulation in BITS_A_SYMBOL, f"there is no modulation {self.modulation!r}")
        object.__setattr__(self, "rate", str(parse_rate(self.rate)))
        for name, least in (("restart_every", self.tail_blocks), ("blocks", 1), ("payload_bytes", 0)):
            if (value := getattr(self, name)) is not None:
                require_within(name.replace("_", " "), value, least, 2**62)

    @classmethod
    def of(cls, code: Code, rate: str, modulation: str, restart_every: int | None) -> "Encoding":
        fields = options_of_code(code)
        if not isinstance(code.permutors, str):
            fields |= {"permutors": OWN, "own_permutors": tuple(map(tuple, fields["permutors"]))}
        if code.delays:
            fields["delays"] = tuple(map(tuple, fields["delays"]))
        return cls(**fields, rate=rate, modulation=modulation, restart_every=restart_every)

    @cached_property
    def code(self) -> Code:
        permutors: Any = self.own_permutors if self.permutors == OWN else self.permutors
        return Code(
            block_size=self.block_size,
            code_seed=self.code_seed,
            component=parse_component(self.component),
            permutors=permutors,
            **{name: getattr(self, name) for name in ("braiding", "parity_memory", "information_memory", "delays")},
        )

    @property
    def tail_blocks(self) -> int:
        return self.code.memory + 1

    @property
    def format(self) -> int:
        """The lowest that can say it, so that older versions read what they can."""
        if not self.code.has_papers_braiding:
            return 3
        return 1 if self.code.is_papers and self.modulation == BPSK.name else 2

    @property
    def symbols(self) -> int:
        return symbols_per_block(self.block_size, parse_rate(self.rate), BITS_A_SYMBOL[self.modulation])

    def starts_segment(self, block: int) -> bool:
        return block % self.restart_every == 0 if self.restart_every else block == 0

    def is_padding(self, block: int) -> bool:
        """Known zeros protect the blocks before them: as many as the code remembers before a restart, and the tail."""
        before_restart = self.restart_every is not None and -(block + 1) % self.restart_every < self.code.memory
        return before_restart or (self.blocks is not None and block >= self.blocks - self.tail_blocks)
