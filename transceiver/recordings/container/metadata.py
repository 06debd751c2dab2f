"""This module reads and writes the `transceiver` SigMF extension. docs/transceiver.sigmf-ext.md specifies it."""

import json
from typing import Any, TypeVar

from sigmf import SigMFFile

from channel.modulation import Modulation

from ... import __version__
from ...base.errors import UsageError, require
from ...base.plain import from_plain
from ...files.paths import PathName
from ...files.text import decode_text
from ...files.writing import write_file
from .names import META, part_name

Record = TypeVar("Record")

RECORDING_FORMAT = 5
MAX_META_BYTES = 256 << 20
FLOAT_TYPES = {1: "rf32_le", 2: "cf32_le"}  # by a modulation's dimensions
_MOST_ANNOTATIONS_AT_ONCE = 1000
_PREFIX = "transceiver:"


def require_fit_datatype(datatype: str, modulation: Modulation) -> None:
    require(
        datatype[0] == "c" or modulation.dimensions == 1, f"{modulation.name} needs complex samples, not {datatype}"
    )


def namespaced(fields: dict[str, Any]) -> dict[str, Any]:
    return {_PREFIX + name: value for name, value in fields.items() if value is not None}


def our_fields(section: dict[str, Any]) -> dict[str, Any]:
    """Return our extension's fields of one section, without their prefix."""
    return {key.removeprefix(_PREFIX): value for key, value in section.items() if key.startswith(_PREFIX)}


def read_fields(kind: type[Record], section: Any, name: PathName) -> Record:
    """Read our fields of the global object or of an annotation, checked against `kind`."""
    try:
        return from_plain(kind, our_fields(section))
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
    """Write a recording's metadata.

    It has no checksum of the samples, since other programs are meant to change them.
    """
    info = {
        "core:datatype": datatype,
        "core:sample_rate": symbol_rate or 1.0,
        "core:description": "Symbols of a braided convolutional code, one sample a symbol",
        "core:recorder": f"transceiver {__version__}",
        "core:extensions": [{"name": "transceiver", "version": f"{version}.0.0", "optional": True}],
        **namespaced({"format": version, **fields}),
    }
    sections = {"captures": captures or [{"core:sample_start": 0}], "annotations": annotations}
    if len(annotations) <= _MOST_ANNOTATIONS_AT_ONCE:
        text = SigMFFile({"global": info, **sections}).dumps(pretty=True)
    else:
        # One call for them all would hold the interpreter for seconds, and a live link's heartbeats would stop.
        whole_info = SigMFFile({"global": info, "captures": [], "annotations": []}).get_global_info()
        lists = (f'"{key}": [{", ".join(json.dumps(item) for item in items)}]' for key, items in sections.items())
        text = f'{{"global": {json.dumps(whole_info)}, {", ".join(lists)}}}'
    write_file(part_name(name, META), f"{text}\n".encode())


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
