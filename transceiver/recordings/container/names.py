"""This module knows the names of a recording's files."""

import os

from ...base.errors import require
from ...files.paths import STANDARD_STREAM, PathName, is_null, path_text

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVE = ".sigmf"
COLLECTION = ".sigmf-collection"
PARTIAL = ".partial"


def base_name(name: PathName) -> str:
    require(name != STANDARD_STREAM, "a recording is a pair of files, so its name cannot be -")
    return path_text(name).removesuffix(META).removesuffix(DATA)


def part_name(name: PathName, suffix: str) -> str:
    """Return the path of one part of a recording to be written. The null device takes both parts."""
    return os.devnull if is_null(name) else base_name(name) + suffix
