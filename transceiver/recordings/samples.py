"""Finding a recording's samples, wherever they are kept, and reading them piece by piece."""

import contextlib
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import UsageError, require
from ..files import open_input
from ..text import read_bytes
from .metadata import ARCHIVE, DATA, MAX_META_BYTES, META, base_name, parse_metadata

_DATATYPE = re.compile(r"(?P<kind>[rc])(?:(?P<type>f32|f64|i16|i32)_(?P<order>le|be)|i8)")
_DAMAGE = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_MAX_MEMBERS = 1000


@dataclass
class Recording:
    name: str
    file: IO[bytes]
    metadata: dict[str, Any] = field(default_factory=dict)  # empty for a headerless file
    samples_read: int = 0

    @property
    def info(self) -> dict[str, Any]:
        return dict(self.metadata.get("global", {}))

    def read(self, datatype: str, count: int) -> NDArray[Any]:
        """Up to `count` samples, as float64 or complex128."""
        form = _DATATYPE.fullmatch(str(datatype))
        if form is None:
            raise UsageError(f"cannot read samples of type {datatype!r}: use rf32_le, cf32_le, ri16_le or ci16_le")
        number = form["type"] or "i8"
        dtype = np.dtype(f"{'>' if form['order'] == 'be' else '<'}{number[0]}{int(number[1:]) // 8}")
        parts = 2 if form["kind"] == "c" else 1
        try:
            data = self.file.read(count * parts * dtype.itemsize)
        except _DAMAGE as error:
            raise UsageError(f"cannot read {self.name}: {error}") from None
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(data, dtype, len(data) // (parts * dtype.itemsize) * parts).astype(np.float64)
        self.samples_read += len(values) // parts
        return values.view(np.complex128) if parts == 2 else values


def _open_archive(name: str, stack: contextlib.ExitStack) -> Recording:
    """Members are read where they lie; nothing is unpacked."""
    members: dict[str, Any] = {}
    if name.endswith(".zip"):
        packed = stack.enter_context(zipfile.ZipFile(name))
        members, open_member = {member: member for member in packed.namelist()[:_MAX_MEMBERS]}, packed.open
    else:
        tar = stack.enter_context(tarfile.open(name))  # noqa: SIM115
        members = {member.name: member for member, _ in zip(tar, range(_MAX_MEMBERS), strict=False) if member.isfile()}
        open_member = tar.extractfile  # type: ignore[assignment]
    bases = [base_name(member) for member in members if member.endswith(META) and base_name(member) + DATA in members]
    require(len(bases) == 1, f"{name} must hold exactly one recording, and holds {len(bases)}")
    text = open_member(members[bases[0] + META]).read(MAX_META_BYTES + 1)
    require(len(text) <= MAX_META_BYTES, f"the metadata in {name} is over the limit of {MAX_META_BYTES:,} bytes")
    return Recording(name, open_member(members[bases[0] + DATA]), parse_metadata(text, name))


@contextlib.contextmanager
def open_recording(name: str) -> Iterator[Recording]:
    """NAME, either file of a pair, an archive, or a file with no metadata beside it."""
    base = base_name(name)
    if not os.path.exists(name) and not os.path.exists(base + META) and os.path.exists(name + ARCHIVE):
        name += ARCHIVE
    with contextlib.ExitStack() as stack:
        if re.search(r"\.sigmf(\.gz|\.xz|\.zip)?$", name) and os.path.exists(name):
            try:
                recording = _open_archive(name, stack)
            except _DAMAGE:
                raise UsageError(f"the archive {name} is damaged or truncated") from None
        else:
            metadata = {}
            if os.path.exists(base + META) or name.endswith(META):
                metadata, name = parse_metadata(read_bytes(base + META, MAX_META_BYTES), base + META), base + DATA
            recording = Recording(name, stack.enter_context(io.BufferedReader(open_input(name))), metadata)  # type: ignore[type-var]
        yield recording
