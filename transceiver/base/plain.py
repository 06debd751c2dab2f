"""This module turns typed records into plain data for JSON and msgpack, and back.

The data is checked against their annotations, or against the "type" in a field's metadata.
"""

import dataclasses
import types
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Record = TypeVar("Record")
_LARGEST_INTEGER = 2**63 - 1
LOCAL = {"key": None}  # as a field's metadata: it stays in this process


@cache
def _keys(kind: Any) -> dict[str, str]:
    """Return the key that each field of a dataclass has in plain data."""
    keys = {field.name: field.metadata.get("key", field.name) for field in dataclasses.fields(kind)}
    return {name: key for name, key in keys.items() if key is not None}


def to_plain(value: Any) -> Any:
    """Turn a record into plain data.

    Dataclasses become maps, counters arrays of pairs, and named tuples arrays without their trailing defaults.
    """
    if dataclasses.is_dataclass(value):
        kind: Any = type(value)
        return {key: to_plain(getattr(value, name)) for name, key in _keys(kind).items()}
    if isinstance(value, Counter):
        return list(value.items())
    if not isinstance(value, tuple | list):
        return value
    items = list(value)
    defaults = list(getattr(value, "_field_defaults", {}).values())
    while defaults and items[-1] == defaults.pop():
        items.pop()
    return [to_plain(item) for item in items]


def from_plain(kind: type[Record], data: Any) -> Record:
    """Build a record from plain data, or raise ValueError if it does not fit.

    Unknown keys are ignored, so that records can grow.
    """
    record: Record = _reader(kind)(data)  # type: ignore[arg-type]
    return record


def _expect(data: Any, *kinds: type) -> Any:
    if type(data) not in kinds or (type(data) is int and abs(data) > _LARGEST_INTEGER):
        raise ValueError(f"expected {kinds[0].__name__}, found {type(data).__name__}")
    return data


def _read_map(kind: Any, readers: dict[str, Callable[[Any], Any]], data: Any) -> Any:
    values = {}
    _expect(data, dict)
    for name, key in _keys(kind).items():
        if key in data:
            try:
                values[name] = readers[name](data[key])
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
    try:
        return kind(**values)
    except TypeError:
        raise ValueError(f"a field of {kind.__name__} is missing") from None


def _read_array(kind: Any, readers: list[Callable[[Any], Any]], data: Any) -> Any:
    least = len(readers) - len(getattr(kind, "_field_defaults", ()))
    if not least <= len(_expect(data, list)) <= len(readers):
        raise ValueError(f"expected {len(readers)} items, found {len(data)}")
    values = [read(item) for read, item in zip(readers, data, strict=False)]
    return kind(*values) if hasattr(kind, "_make") else tuple(values)


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    origin = get_origin(kind)
    parts = get_args(kind)
    if origin is types.UnionType:  # X | None, or str | a record
        first = _reader(parts[0])
        last = _reader(parts[-1])
        return lambda data: last(data) if data is None or (parts[0] is str and type(data) is dict) else first(data)
    if origin is Counter:
        pairs = _reader(tuple[tuple[parts[0], int], ...])  # type: ignore[valid-type]
        return lambda data: Counter(dict(pairs(data)))
    if origin is tuple and parts[-1] is ...:
        item = _reader(parts[0])
        return lambda data: tuple(map(item, _expect(data, list)))
    if dataclasses.is_dataclass(kind):
        record: Any = kind
        hints = get_type_hints(record)
        stated = {field.name: field.metadata.get("type", hints[field.name]) for field in dataclasses.fields(record)}
        readers = {name: _reader(stated[name]) for name in _keys(record)}
        return lambda data: _read_map(kind, readers, data)
    if origin is tuple or issubclass(kind, tuple):
        items = list(map(_reader, parts or get_type_hints(kind).values()))
        return lambda data: _read_array(kind, items, data)
    if kind is float:
        return lambda data: float(_expect(data, float, int))
    return lambda data: _expect(data, kind)
