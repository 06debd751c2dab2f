"""Results files: CSV to which rows are only ever added."""

import codecs
import csv
import io
import os

from ..errors import LinkError, UsageError, require
from ..files import PathName, reason
from ..log import log
from ..text import Table, column_name, decode_text, encoding_of, find_table, read_bytes
from .counts import Batch
from .rows import CHECK_LENGTH, COLUMNS, NEEDED_COLUMNS, from_row, to_row

MAX_RESULTS_BYTES = 256 << 20
_HEADER = ",".join(COLUMNS) + "\n"
_BY_SHORT_NAME = {column_name(name): name for name in COLUMNS}


class ResultsFile:
    """Rows are added in the file's own encoding, delimiter and column order, whatever last saved it."""

    def __init__(self, name: PathName, *, must_exist: bool = True) -> None:
        self._name = name
        self.batches: list[Batch] = []
        data = read_bytes(name, MAX_RESULTS_BYTES) if must_exist or os.path.exists(name) else b""
        self._encoding, self._newline = _append_encoding(data), "\r\n" if b"\r" in data else "\n"
        self._table = Table(",", list(_BY_SHORT_NAME), [])
        self._lead_in = _HEADER[len(data) :]  # what the file lacks before a row can follow
        if not _HEADER.encode().startswith(data):
            self._read(data)

    def _read(self, data: bytes) -> None:
        csv.field_size_limit(MAX_RESULTS_BYTES)
        text = decode_text(data, self._name, exact=False)
        table = find_table(text, self._name, lambda header: "biterrors" in header)
        if table is None:
            raise UsageError(f"{self._name} is not a results file: it has no header row with bit_errors")
        for needed in NEEDED_COLUMNS:
            require(table.header.count(column_name(needed)) == 1, f"{self._name} must have one column named {needed}")
        self._table, self._lead_in = table, "" if text.endswith("\n") else self._newline

        for row in table.rows:
            found = dict(zip(table.header, row.cells, strict=False))
            cells = {name: found.get(column_name(name), "") for name in NEEDED_COLUMNS}
            if len(cells["check"]) < CHECK_LENGTH:  # cut short by a crash; its frames will be run again
                log.warning("unfinished_row_skipped", file=str(self._name), line=row.line)
                continue
            try:
                self.batches.append(from_row(cells))
            except ValueError as error:
                raise UsageError(f"{self._name}, line {row.line}: {error}") from None

    def append(self, batches: list[Batch]) -> None:
        """On disk when it returns. With no batches, it makes sure that the file can be written."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self._table.delimiter, lineterminator=self._newline)
        for cells in map(to_row, batches):
            writer.writerow(cells.get(_BY_SHORT_NAME.get(name, ""), "") for name in self._table.header)
        try:
            with open(self._name, "ab") as file:
                file.write((self._lead_in + text.getvalue()).encode(self._encoding))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise (LinkError if batches else UsageError)(f"cannot write {self._name}: {reason(error)}") from None
        self._lead_in = ""
        self.batches += batches


def _append_encoding(data: bytes) -> str:
    """The file's encoding, less the byte-order mark that it has already."""
    encoding = encoding_of(data)
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding.removesuffix("-sig")


def read_batches(names: list[str]) -> list[Batch]:
    batches = [batch for name in names for batch in ResultsFile(name).batches]
    require(bool(batches), f"there are no results in {', '.join(names)}")
    return batches
