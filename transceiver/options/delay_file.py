"""Reading a braiding's delays from .npy, JSON or a table of text."""

from ..base.errors import UsageError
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
        rows, order = _LABELS.in_order(own_delays(values), labels)
        delays = own_delays(rows)
    except ValueError as error:
        raise UsageError(str(error) if str(error).startswith(str(name)) else f"{name}: {error}") from None
    log.info("delays_read", reading=f"{name}: four rows of {len(delays.data) // 4:,} delays, {order}")
    return delays
