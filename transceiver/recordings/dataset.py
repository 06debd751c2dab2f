"""Where a dataset's samples lie among its bytes, by the SigMF core fields that say so."""

from typing import Any, NamedTuple

from ..base.errors import UsageError, require

MAX_MISSING_SAMPLES = 1 << 30


class Segment(NamedTuple):
    """A run of samples, and what comes before it."""

    header_bytes: int
    missing: int  # samples that were lost before they could be recorded
    samples: int | None  # None is to the end


def count_in(section: dict[str, Any], key: str, name: str, default: int = 0) -> int:
    value = section.get(key, default)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value % 1:
        raise UsageError(f"{name}: {key} must be a whole number of 0 or more")
    return int(value)


def segments_of(metadata: dict[str, Any], name: str) -> list[Segment]:
    """From `core:offset` and each capture's `core:sample_start`, `core:header_bytes` and `core:global_index`."""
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
