"""A recording's samples are read here piece by piece, from where SigMF's core fields say that they lie."""

import hashlib
import io
import lzma
import math
import re
import tarfile
import zipfile
import zlib
from collections import deque
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sigmf import SigMFFile
from sigmf.sigmffile import dtype_info

from ...base.errors import LinkError, UsageError, require
from ...base.log import log

MAX_MISSING_SAMPLES = 1 << 30


class Segment(NamedTuple):
    """A segment is a run of samples, and what comes before it."""

    header_bytes: int
    missing: int  # samples that were lost before they could be recorded
    samples: int | None  # None is to the end


def count_in(section: dict[str, Any], key: str, name: str, default: int = 0) -> int:
    value = section.get(key, default)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value % 1:
        raise UsageError(f"{name}: {key} must be a whole number of 0 or more")
    return int(value)


def segments_of(metadata: dict[str, Any], name: str) -> list[Segment]:
    """Work out the dataset's segments from `core:offset` and each capture's `core:sample_start`, `core:header_bytes`
    and `core:global_index`.
    """
    captures = metadata.get("captures", [])
    offset = count_in(metadata.get("global", {}), "core:offset", name)
    require(isinstance(captures, list) and all(isinstance(c, dict) for c in captures), f"{name}: captures is malformed")
    starts = [count_in(capture, "core:sample_start", name) for capture in captures]
    if starts and starts[0] >= offset:  # some writers count from the dataset's start all the same
        starts = [start - offset for start in starts]
    require(starts == sorted(starts), f"{name}: the captures are not in the order of their core:sample_start")
    segments = [Segment(0, 0, starts[0] if starts else None)]
    lead = None  # of the global index over the place in the dataset, which grows where samples were lost
    for capture, start, end in zip(captures, starts, [*starts[1:], None], strict=False):
        missing = 0
        if "core:global_index" in capture or lead is None:
            index = count_in(capture, "core:global_index", name, count_in(capture, "core:sample_start", name))
            missing = 0 if lead is None else index - start - lead
            lead = index - start
        require(missing >= 0, f"{name}: core:global_index goes backward, so samples repeat")
        segments.append(
            Segment(count_in(capture, "core:header_bytes", name), missing, None if end is None else end - start)
        )
    return segments


DAMAGE = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DATATYPE = re.compile(r"[rc]((f32|f64|i16|i32|u16|u32)_(le|be)|(i8|u8)(_le|_be)?)")
_PIECE_BYTES = 1 << 20


class Recording:
    """This reads a recording's samples.

    `metadata` is empty for a headerless file. `size` is the dataset's in bytes, unless it is a pipe.

    The `sigmf` package turns bytes into samples. We fetch the bytes, because its readers unpack a
    compressed archive into memory, and cannot skip a header in mid-file.
    """

    def __init__(
        self, name: str, file: IO[bytes], size: int | None, metadata: dict[str, Any], datatype: str | None
    ) -> None:
        self.name = name
        self.metadata = metadata
        self._file = file
        self.info: dict[str, Any] = metadata.get("global", {})
        require(not metadata or datatype is not None or "core:datatype" in self.info, f"{name} has no core:datatype")
        self.datatype = str(datatype or self.info.get("core:datatype", "rf32_le"))
        require(
            bool(_DATATYPE.fullmatch(self.datatype)),
            f"{self.datatype!r} is not a SigMF datatype, such as cf32_le or cu8",
        )
        self._converter = SigMFFile(global_info={"core:datatype": self.datatype})
        self._type = dtype_info(self.datatype)
        self._segments = segments_of(metadata, name)
        self.missing_samples = sum(segment.missing for segment in self._segments)
        if self.info.get("transceiver:kind") == "live":  # its gaps are idle air, or else it cannot be replayed
            self._segments = [segment._replace(missing=0) for segment in self._segments]
        else:
            too_many = f"{name}: core:global_index skips more than {MAX_MISSING_SAMPLES:,} samples"
            require(self.missing_samples <= MAX_MISSING_SAMPLES, too_many)
        trailing = count_in(self.info, "core:trailing_bytes", name)
        require(size is not None or not trailing, f"{name} is a pipe, in which core:trailing_bytes cannot be found")
        self._end = math.inf if size is None else size - trailing
        self._check_captures()
        self._start_again()

    def _check_captures(self) -> None:
        needed = 0
        for number, segment in enumerate(self._segments):
            if number and needed + segment.header_bytes >= self._end > 0:
                reason = (
                    f"{self.name}: capture {number} starts past the end of the data, so samples or metadata are missing"
                )
                log.warning("capture_past_the_end", reason=reason)
                return
            needed += segment.header_bytes + (segment.samples or 0) * self._type["sample_size"]

    def _start_again(self) -> None:
        self.samples_read = self._position = 0
        self._left = deque(self._segments)

    def rewind(self) -> None:
        require(self._end < math.inf, f"{self.name} has to be read twice, so it cannot be a pipe")
        self._file.seek(0)
        self._start_again()

    def check_sha512(self) -> None:
        stated = self.info.get("core:sha512")
        if stated is not None:
            digest = hashlib.sha512()
            for piece in iter(lambda: self._read_raw(_PIECE_BYTES), b""):
                digest.update(piece)
            self.rewind()
            if digest.hexdigest() != str(stated).lower():
                advice = "if they were changed on purpose, remove that key"
                raise LinkError(f"the samples of {self.name} do not match its core:sha512: {advice}")

    def read(self, count: int) -> NDArray[Any]:
        """Read up to `count` samples, as float64 or complex128. Those that were lost are zeros."""
        pieces = [np.zeros(0, complex if self._type["is_complex"] else float)]
        size = self._type["sample_size"]
        while count and self._left:
            header, missing, samples = self._left.popleft()
            self._skip(header)
            zeros = min(missing, count)
            wanted = min(count - zeros, count if samples is None else samples)
            found = self._convert(self._read_bytes(wanted * size))
            pieces += [np.zeros(zeros), found]
            count -= zeros + len(found)
            if len(found) < wanted:
                self._left.clear()
            elif not count:
                self._left.appendleft(Segment(0, missing - zeros, None if samples is None else samples - wanted))
        values = np.concatenate(pieces)
        self.samples_read += len(values)
        return values

    def _skip(self, size: int) -> None:
        while size:
            skipped = len(self._read_bytes(min(size, _PIECE_BYTES)))
            if not skipped:
                return
            size -= skipped

    def _read_raw(self, size: int) -> bytes:
        try:
            return self._file.read(size)
        except DAMAGE as error:
            raise UsageError(f"cannot read {self.name}: {error}") from None

    def _read_bytes(self, size: int) -> bytes:
        data = self._read_raw(int(max(min(size, self._end - self._position), 0)))
        self._position += len(data)
        return data

    def _convert(self, data: bytes) -> NDArray[Any]:
        count = len(data) // self._type["sample_size"]
        if not count or self._type["component_size"] == 8:  # the package would narrow these to float32
            return np.frombuffer(data, self._type["memmap_map_type"], count)
        self._converter.set_data_file(
            data_buffer=io.BytesIO(data[: count * self._type["sample_size"]]), skip_checksum=True
        )
        with np.errstate(invalid="ignore"):
            return np.asarray(self._converter.read_samples())
