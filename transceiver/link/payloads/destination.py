"""This module says where a receiver that serves one transmitter after another puts each payload."""

import itertools
import time
from pathlib import Path

from ...base.errors import require
from ...base.log import log
from ...files.paths import Kind, PathName, path_info
from ...files.writing import Output, check_writable, clear_abandoned_parts

_PREFIX = "received-"


class Destination:
    """A destination takes one transfer after another.

    A folder keeps every transfer, under a name that no peer has a say in. A file keeps the last.
    """

    def __init__(self, name: PathName) -> None:
        info = path_info(name)
        self._name = name
        self._transfers = 0  # that were verified
        self.is_folder = info.kind == Kind.FOLDER
        self.is_stream = info.descriptor is not None
        if self.is_folder:
            require(Path(name).is_dir(), f"cannot write {name}: there is no such folder")
            clear_abandoned_parts(Path(name), f"{_PREFIX}.*")
        check_writable(self._next_name())

    def _next_name(self) -> PathName:
        if not self.is_folder:
            return self._name
        folder = Path(self._name)
        stamp = time.strftime("%Y%m%d-%H%M%S")
        names = (f"{_PREFIX}{stamp}-{number}.bin" for number in itertools.count(self._transfers + 1))
        return next(folder / name for name in names if not any(folder.glob(f"*{name}*")))  # nor another rx's part

    def open(self) -> Output:
        return Output(self._next_name())

    def note_verified(self, output: Output) -> None:
        self._transfers += 1
        if output.is_file and self._transfers > 1 and not self.is_folder:
            advice = "this transfer has replaced the one before: give a folder as --output to keep each"
            log.warning("output_replaced", file=output.name, reason=advice)
        elif output.is_file:
            log.info("saved", file=output.name)
