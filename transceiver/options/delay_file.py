"""Reading a braiding's delays from .npy, JSON or a table of text."""

import numpy as np

from ..base.errors import UsageError, require
from ..base.log import log
from ..code.config import OwnDelays
from ..code.delays import own_delays
from ..files.paths import PathName
from ..files.reading import read_bytes
from .number_table import MAX_TABLE_BYTES, Labels, numbers_in

_LABELS = Labels(r"d|delays?", count=4)


def read_delays(name: PathName) -> OwnDelays:
    data = read_bytes(name, MAX_TABLE_BYTES)
    try:
        (values, labels), _ = numbers_in(data, name, _LABELS)
        delays, order = own_delays(values), "in the file's order"
        if len(labels) == _LABELS.count:
            require(sorted(labels) in ([0, 1, 2, 3], [1, 2, 3, 4]), f"its labels must be D0 to D3, and have {labels}")
            delays, order = own_delays(np.asarray(delays)[np.argsort(labels)]), "by their labels"
    except ValueError as error:
        raise UsageError(str(error) if str(error).startswith(str(name)) else f"{name}: {error}") from None
    log.info("delays_read", reading=f"{name}: four rows of {len(delays.data) // 4:,} delays, {order}")
    return delays
