"""These lines of the dashboard say which end of the link this is, and how far its file has come."""

import datetime

from rich.text import Text

from ...files.text import printable
from ...measure.situation import MAX_NAME_CHARACTERS, NamedFile
from ...measure.status import Status
from ...measure.summary import Summary, round_trip_in_words

_LONGEST_SHOWN_S = 99 * 3600


def role_line(status: Status, width: int) -> Text:
    """Return the line with this end's role, its peers, and the network's round trip from transmitter to receiver."""
    situation = status.situation
    round_trip = round_trip_in_words(1000 * (status.plan.round_trip_s or 0))
    if len(situation.peers) == 1:
        peers = f"peer: {situation.peers[0].role} at {situation.peers[0].address}"
    else:
        peers = " → ".join(peer.address for peer in situation.peers)
    line = Text.assemble(" ", (f" {situation.role} ", "bold reverse"), f"  {peers}")
    line.truncate(width - len(round_trip) - 3, overflow="ellipsis", pad=True)
    return line.append(f"  {round_trip}", "bold")


def _size_in_words(size: int) -> str:
    for unit, bytes_in_it in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= bytes_in_it:
            return f"{size / bytes_in_it:.1f} {unit}"
    return f"{size} bytes"


def file_line(file: NamedFile, total: Summary, recent: Summary, width: int) -> Text:
    """Return the line with a file's name, the share that has been delivered, and the time left at the recent speed."""
    bits_left = max(8 * file.size - total.bits, 0)
    # It is rounded down, so that 100% means all.
    percent = min(100 * total.bits // (8 * file.size), 100) if file.size else 100
    seconds = bits_left / recent.throughput_bps if recent.throughput_bps else None
    if seconds is None or seconds > _LONGEST_SHOWN_S:
        time_left = "time left unknown"
    elif seconds < 60:
        time_left = f"{seconds:.0f} s left"
    else:
        time_left = f"{datetime.timedelta(seconds=round(seconds))} left"
    progress = f"  {percent}% of {_size_in_words(file.size)}, {time_left}"
    line = Text(f" {printable(file.name, MAX_NAME_CHARACTERS)}")
    line.truncate(width - len(progress) - 1, overflow="ellipsis")
    return line.append(progress, "bold")
