"""A results file is CSV whose counts only grow, and in which a plain sum of each column is right."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import Kind, PathName, is_null, path_info
from ...files.reading import read_bytes
from ...files.text import column_name, decode_text, encoding_of, find_table, long_cells
from ...files.writing import append_to, locked, write_file
from .batch import Batch
from .overlaps import distinct, merged
from .rows import CHECK_LENGTH, COLUMNS, NEEDED_COLUMNS, RESULTS_FORMAT, format_of, from_row, in_format, to_row

MAX_RESULTS_BYTES = 256 << 20
_HEADERS = {version: ",".join(in_format(COLUMNS, version)) + "\n" for version in range(1, RESULTS_FORMAT + 1)}
_BY_SHORT_NAME = {column_name(name): name for name in COLUMNS}


class _Layout(NamedTuple):
    """A layout says how the file was last saved."""

    encoding: str = "utf-8"  # without the byte-order mark, which stays in the text
    newline: str = "\n"
    delimiter: str = ","
    header: tuple[str, ...] = tuple(_BY_SHORT_NAME)

    def line(self, cells: Iterable[str]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerow(cells)
        return text.getvalue()

    def row(self, batch: Batch) -> str:
        cells = to_row(batch)
        return self.line(cells.get(_BY_SHORT_NAME.get(name, ""), "") for name in self.header)


class ResultsFile:
    """This is an open results file.

    Rows are added in the file's own encoding, delimiter and column order, whatever last saved it.
    """

    def __init__(self, name: PathName, *, must_exist: bool = True, data: bytes | None = None) -> None:
        self._name = name
        if not must_exist:
            info = path_info(name)
            require(
                info.kind in (Kind.FILE, Kind.MISSING) and info.descriptor is None,
                f"results go in a file, which {name} is not ({os.devnull} keeps none)",
            )
        if data is None:
            data = read_bytes(name, MAX_RESULTS_BYTES) if must_exist or os.path.exists(name) else b""
        self._read(data)
        for line in self._torn:  # cut short by a crash; its frames will be run again
            log.warning("unfinished_row_skipped", file=str(name), line=line)
        for line in self._users_own:
            log.info("row_left_alone", file=str(name), line=line, note="it is no batch of frames")

    def _read(self, data: bytes) -> None:
        self.batches: list[Batch] = []
        self._lines: list[int] = []  # of each batch
        self._torn: list[int] = []
        self._users_own: list[int] = []
        self._is_joined = False  # from files with different headers
        self._layout = _Layout()
        self._size = len(data)
        self._is_blank = any(header.encode().startswith(data) for header in _HEADERS.values())
        if self._is_blank:
            return
        text = decode_text(_whole_characters(data), self._name, exact=False)
        with long_cells(MAX_RESULTS_BYTES):
            table = find_table(text, self._name, lambda header: "biterrors" in header)
        if table is None:
            raise UsageError(f"{self._name} is not a results file: it has no header row with bit_errors")
        for needed in NEEDED_COLUMNS:
            require(table.header.count(column_name(needed)) == 1, f"{self._name} must have one column named {needed}")
        self._layout = _Layout(_encoding(data), "\r\n" if b"\r" in data else "\n", table.delimiter, tuple(table.header))
        header = table.header
        unended_line = 0 if text.endswith("\n") else text.count("\n") + 1
        for row in table.rows:
            is_another_header = row.cells[0].lstrip("\ufeff")[:1].isalpha() and "biterrors" in map(
                column_name, row.cells
            )
            if is_another_header:  # of files joined end to end
                header = list(map(column_name, row.cells))
                self._is_joined |= header != table.header
                continue
            found = dict(zip(header, row.cells, strict=False))
            cells = {name: found.get(short, "") for short, name in _BY_SHORT_NAME.items()}
            if _is_the_users_own(cells):
                self._users_own.append(row.line)
                continue
            try:
                self.batches.append(from_row(cells))
                self._lines.append(row.line)
            except ValueError as error:
                is_short = len(row.cells) < len(header) or (row.line == unended_line and header[-1] != "check")
                require(is_short or len(cells["check"]) < CHECK_LENGTH, f"{self._name}, line {row.line}: {error}")
                self._torn.append(row.line)

    @property
    def needs_tidying(self) -> bool:
        return bool(self._torn) or len(distinct(self.batches)) < len(self.batches)

    def merge(self, offered: list[Batch], *, upgrade: bool = False) -> list[Batch]:
        """Take in the rows that add frames, and drop those that are torn or repeat others. Returns those taken.

        With `upgrade`, or with a row that needs them, a file of an older format gains the newer columns.
        """
        with locked(self._name):
            data = read_bytes(self._name, MAX_RESULTS_BYTES)
            self._read(data)  # again: another process may have added to it
            require(
                not self._is_joined, f"{self._name} has two different headers: merge it into a new file, and use that"
            )
            kept = set(map(id, merged(self.batches, offered)))
            fresh = list({id(batch): batch for batch in offered if id(batch) in kept}.values())
            repeated = {line for line, batch in zip(self._lines, self.batches, strict=True) if id(batch) not in kept}
            dropped = {*self._torn, *repeated}
            layout = self._layout
            version = RESULTS_FORMAT if upgrade else max(map(format_of, fresh), default=1)
            newer_columns = [name for name in in_format(COLUMNS, version) if name not in in_format(COLUMNS, 1)]
            lacking = [name for name in newer_columns if column_name(name) not in layout.header]
            old = _whole_characters(data).decode(layout.encoding, _errors(layout))
            with long_cells(MAX_RESULTS_BYTES):
                text = _HEADERS[RESULTS_FORMAT] if self._is_blank else self._edited(old, dropped, lacking)
            new = (text + "".join(map(self._layout.row, fresh))).encode(layout.encoding, _errors(layout))
            require(len(new) <= MAX_RESULTS_BYTES, f"{self._name} would pass the limit of {MAX_RESULTS_BYTES:,} bytes")
            if not new.startswith(data):
                write_file(self._name, new)
            elif new != data:
                append_to(self._name, new[len(data) :])
            self._read(new)
        return fresh

    def append(self, batch: Batch) -> None:
        """Append a batch, and return only when it is on disk."""
        row = self._layout.row(batch).encode(self._layout.encoding)
        is_new = not any(_overlap(batch, known) for known in self.batches)  # another sweep may have run it too
        with locked(self._name):
            unchanged = (
                is_new and os.path.getsize(self._name) == self._size and self._size + len(row) <= MAX_RESULTS_BYTES
            )
            if unchanged:
                append_to(self._name, row)
                self._size += len(row)
                self.batches.append(batch)
        if not unchanged:
            self.merge([batch])

    def _edited(self, text: str, dropped: set[int], new_columns: list[str]) -> str:
        """Return the file's text without the dropped lines, and with the new columns.

        All else stays as it was saved, with any titles, comments and columns of the user's own.
        """
        layout = self._layout
        lines = io.StringIO(text.rstrip("\x1a"), newline="").readlines()
        kept = []
        at = layout.header.index("check")
        rows = {*self._lines, *self._users_own}
        reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
        start = 0
        for cells in reader:
            record = "".join(lines[start : reader.line_num])
            start = reader.line_num
            if reader.line_num in dropped:
                continue
            is_header = tuple(map(column_name, cells)) == layout.header
            if new_columns and (is_header or reader.line_num in rows):
                new_cells = new_columns if is_header else [""] * len(new_columns)
                record = layout.line([*cells[:at], *new_cells, *cells[at:]])
            kept.append(record if record.endswith(("\n", "\r")) else record + layout.newline)
        self._layout = layout._replace(
            header=(*layout.header[:at], *map(column_name, new_columns), *layout.header[at:])
        )
        return "".join(kept)


def _overlap(one: Batch, other: Batch) -> bool:
    is_apart = one.frames.stop <= other.first_frame or other.frames.stop <= one.first_frame
    return not is_apart and one.series == other.series


def _is_the_users_own(cells: dict[str, str]) -> bool:
    """Return whether a row is the user's own, such as totals or a remark.

    A row of ours, however soon it was cut short, begins as ours do.
    """
    if cells["config"] or re.fullmatch(r"c[0-9a-f]*", cells["check"], re.IGNORECASE):
        return False
    has_more = any(cell for name, cell in cells.items() if name != "format")
    begins_as_ours = re.fullmatch(r"\d", cells["format"]) and (
        re.fullmatch(r"p[0-9a-f]*", cells["point"]) or not has_more
    )
    return not begins_as_ours


def _encoding(data: bytes) -> str:
    encoding = encoding_of(data)
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding.removesuffix("-sig")


def _errors(layout: _Layout) -> str:
    """Choose the codec's error handler, so that letters of an unknown code page go back as they came."""
    return "surrogateescape" if layout.encoding == "utf-8" else "replace"


def _whole_characters(data: bytes) -> bytes:
    width = len("x".encode(_encoding(data)))
    return data[: len(data) - len(data) % width]


def read_batches(names: list[str]) -> list[Batch]:
    batches = [batch for name in names for batch in ResultsFile(name).batches]
    require(bool(batches), f"there are no results in {', '.join(names)}")
    return batches


class UnsavedResults:
    """These are results that go to no file."""

    needs_tidying = False

    def __init__(self) -> None:
        self.batches: list[Batch] = []

    def merge(self, offered: list[Batch], *, upgrade: bool = False) -> list[Batch]:
        before = set(map(id, self.batches))
        self.batches = merged(self.batches, offered)
        return [batch for batch in self.batches if id(batch) not in before]

    def append(self, batch: Batch) -> None:
        self.batches.append(batch)


Results = ResultsFile | UnsavedResults


def open_results(name: PathName) -> Results:
    """Open results that are to be added to."""
    return UnsavedResults() if is_null(name) else ResultsFile(name, must_exist=False)
