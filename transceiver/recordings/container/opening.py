"""This module finds a recording's metadata and samples, wherever they are kept."""

import contextlib
import io
import os
import posixpath
import re
import tarfile
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from sigmf.error import SigMFFileError
from sigmf.sigmffile import get_dataset_filename_from_metadata

from ...base.errors import UsageError, require
from ...files.paths import STANDARD_STREAM, Kind, PathClaims, descriptor_info
from ...files.reading import open_input, read_bytes
from .metadata import MAX_META_BYTES, parse_metadata
from .names import ARCHIVE, COLLECTION, DATA, META, base_name
from .samples import DAMAGE, Recording

_MAX_MEMBERS = 1000


def _dataset_field(metadata: dict[str, Any], name: str) -> str | None:
    info = metadata["global"]
    dataset = info.get("core:dataset")
    if dataset is None:
        require(not info.get("core:metadata_only"), f"{name} is core:metadata_only: it has no samples")
        return None
    is_plain_name = isinstance(dataset, str) and re.fullmatch(r"[^/\\:\0]+", dataset) and dataset not in (".", "..")
    require(bool(is_plain_name), f"{name}: core:dataset must name a file in the recording's own folder")
    return str(dataset)


def _open_archive(name: str, datatype: str | None, stack: contextlib.ExitStack) -> Recording:
    """Open the one recording in an archive. Its members are read where they lie, and nothing is unpacked."""
    members: dict[str, tuple[Any, int]] = {}
    if name.endswith(".zip"):
        packed = stack.enter_context(zipfile.ZipFile(name))
        members = {m.filename: (m, m.file_size) for m in packed.infolist()[:_MAX_MEMBERS]}
        open_member = packed.open
    else:
        tar = stack.enter_context(tarfile.open(name))  # noqa: SIM115
        members = {m.name: (m, m.size) for m, _ in zip(tar, range(_MAX_MEMBERS), strict=False) if m.isfile()}
        open_member = tar.extractfile  # type: ignore[assignment]
    metas = [member for member in members if member.endswith(META) and not posixpath.basename(member).startswith("._")]
    require(len(metas) == 1, f"{name} must hold exactly one recording, and holds {len(metas)}")
    text = open_member(members[metas[0]][0]).read(MAX_META_BYTES + 1)
    require(len(text) <= MAX_META_BYTES, f"the metadata in {name} is over the limit of {MAX_META_BYTES:,} bytes")
    metadata = parse_metadata(text, name)
    dataset = _dataset_field(metadata, name)
    data = base_name(metas[0]) + DATA if dataset is None else posixpath.join(posixpath.dirname(metas[0]), dataset)
    require(data in members, f"{name} lacks its samples, {data}" + ("" if dataset is None else " (core:dataset)"))
    return Recording(name, open_member(members[data][0]), members[data][1], metadata, datatype)


def _dataset_path(meta: str, metadata: dict[str, Any]) -> str:
    if _dataset_field(metadata, meta) is None:
        return base_name(meta) + DATA
    try:
        with warnings.catch_warnings(action="ignore"):
            path = get_dataset_filename_from_metadata(
                meta, {"global": {"core:dataset": metadata["global"]["core:dataset"]}}
            )
    except (SigMFFileError, OSError, ValueError):
        raise UsageError(f"{meta}: its core:dataset, {metadata['global']['core:dataset']}, is missing") from None
    is_beside = os.path.dirname(os.path.realpath(str(path))) == os.path.realpath(os.path.dirname(meta))
    require(is_beside, f"{meta}: core:dataset is a link that leads out of the recording's folder")
    return str(path)


def _open_files(name: str, datatype: str | None, claims: PathClaims, stack: contextlib.ExitStack) -> Recording:
    metadata = {}
    meta = None if name == STANDARD_STREAM else base_name(name) + META
    if meta is not None and (os.path.exists(meta) or name.endswith(META)):
        metadata = parse_metadata(read_bytes(meta, MAX_META_BYTES), meta)
        name = _dataset_path(meta, metadata)
        for path in (meta, name):
            claims.read("part of --input", path)
    file = stack.enter_context(io.BufferedReader(open_input(name)))  # type: ignore[type-var]
    size = os.fstat(file.fileno()).st_size if descriptor_info(file.fileno()).kind == Kind.FILE else None
    return Recording(name, file, size, metadata, datatype)


@contextlib.contextmanager
def open_recording(name: str, datatype: str | None, claims: PathClaims) -> Iterator[Recording]:
    """Open a recording, given NAME, either file of a pair, an archive, or a file with no metadata beside it."""
    require(not name.endswith(COLLECTION), f"{name} is a collection: name one of its recordings")
    if not os.path.exists(name) and not os.path.exists(name + META) and os.path.exists(name + ARCHIVE):
        name += ARCHIVE
        claims.read("--input", name)
    with contextlib.ExitStack() as stack:
        if re.search(r"\.sigmf(\.gz|\.xz|\.zip)?$", name) and os.path.exists(name):
            try:
                recording = _open_archive(name, datatype, stack)
            except (*DAMAGE, RuntimeError):  # the last for a zip file that is encrypted, or packed in an unknown way
                raise UsageError(f"the archive {name} is damaged or truncated") from None
        else:
            recording = _open_files(name, datatype, claims, stack)
        recording.check_sha512()
        yield recording
