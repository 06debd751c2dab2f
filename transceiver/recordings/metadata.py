"""The `transceiver` SigMF extension. docs/recordings.md specifies it."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from sigmf import SigMFFile

from channel.modulation import BPSK

from .. import __version__
from ..base.errors import UsageError, require, require_within
from ..base.plain import from_plain
from ..code.component import parse_component
from ..code.config import RANDOM, Code
from ..files.paths import PathName
from ..files.text import decode_text
from ..files.writing import write_file
from ..options.code_options import options_of_code
from ..options.link_config import require_room_for_crc
from ..protocol.config import BITS_A_SYMBOL, parse_rate, symbols_per_block
from .names import META, part_name

Record = TypeVar("Record")

RECORDING_FORMAT = 3
MAX_META_BYTES = 256 << 20
OWN = "own"
FLOAT_TYPES = {1: "rf32_le", 2: "cf32_le"}  # by a modulation's dimensions
_PREFIX = "transceiver:"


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


def namespaced(fields: dict[str, Any]) -> dict[str, Any]:
    return {_PREFIX + name: value for name, value in fields.items() if value is not None}


def read_fields(kind: type[Record], section: Any, name: PathName) -> Record:
    """Our fields of the global object or of an annotation, checked against `kind`."""
    try:
        return from_plain(kind, {k.removeprefix(_PREFIX): v for k, v in section.items() if k.startswith(_PREFIX)})
    except (ValueError, AttributeError) as error:
        raise UsageError(f"{name} has unusable transceiver metadata: {error}") from None


def write_metadata(
    name: PathName,
    datatype: str,
    fields: dict[str, Any],
    annotations: list[dict[str, Any]],
    *,
    version: int,
    symbol_rate: float | None,
    captures: list[dict[str, int]] | None = None,
) -> None:
    """With no checksum of the samples: other programs are meant to change them."""
    info = {
        "core:datatype": datatype,
        "core:sample_rate": symbol_rate or 1.0,
        "core:description": "Symbols of a braided convolutional code, one sample a symbol",
        "core:recorder": f"transceiver {__version__}",
        "core:extensions": [{"name": "transceiver", "version": f"{version}.0.0", "optional": True}],
        **namespaced({"format": version, **fields}),
    }
    recording = SigMFFile(
        {"global": info, "captures": captures or [{"core:sample_start": 0}], "annotations": annotations}
    )
    write_file(part_name(name, META), (recording.dumps(pretty=len(annotations) < 1000) + "\n").encode())


def parse_metadata(data: bytes, name: PathName) -> dict[str, Any]:
    try:
        metadata = json.loads(decode_text(data, name, exact=False))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{name} is not valid JSON: {error}") from None
    require(isinstance(metadata, dict) and isinstance(metadata.get("global"), dict), f"{name} is not SigMF metadata")
    info = metadata["global"]
    version = info.get(_PREFIX + "format", RECORDING_FORMAT)
    require(
        version in range(1, RECORDING_FORMAT + 1),
        f"{name} is in recording format {version!r}; this version reads up to {RECORDING_FORMAT}",
    )
    require(info.get("core:num_channels", 1) == 1, f"{name} has more than one channel (core:num_channels)")
    extensions = info.get("core:extensions", [])
    require(
        isinstance(extensions, list) and all(isinstance(e, dict) for e in extensions),
        f"{name}: core:extensions is malformed",
    )
    for extension in extensions:
        known = extension.get("optional") is True or extension.get("name") == "transceiver"
        require(known, f"{name} requires the SigMF extension {extension.get('name')!r}, which we do not know")
    return dict(metadata)
