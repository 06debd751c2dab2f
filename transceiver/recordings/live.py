"""Recording what a live receiver hears."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from channel.medium import Change, Reception
from channel.modulation import BPSK

from ..base.errors import LinkError
from ..decoder.config import REVISION, todays_schedule
from ..files.paths import PathName
from ..files.writing import Output
from ..link.receiver_thread import Recorder
from ..measure.monitor import Monitor
from ..protocol.messages import Header, PacketNote
from ..protocol.payloads import PACKETS
from ..protocol.receiver.link_adaptation import ladder_of
from .metadata import FLOAT_TYPES, RECORDING_FORMAT, namespaced, write_metadata
from .names import DATA, part_name

MAX_TRANSMISSIONS = 500_000
_OPENING_SAMPLES = 256


@dataclass(frozen=True, kw_only=True)
class Transmission:
    """An annotation."""

    epoch: int
    block: int
    offset: int
    kind: str
    symbols: int
    variances: tuple[float, ...]
    flips: tuple[int, ...]
    changes: tuple[Change, ...] = ()
    modulation: str = BPSK.name
    start: int | None = None  # on the timeline
    offered: int | None = None
    packets: PacketNote | None = None


@dataclass(frozen=True, kw_only=True)
class RecordedRun:
    """The global fields."""

    real_data: bool
    delivered: int
    options: dict  # type: ignore[type-arg]
    opening: tuple[float, ...] = ()  # the first samples, by which a later change of gain or phase is undone
    payload: str | None = None  # its kind, if it was packets
    ended_with_log: bool = False  # at the end of its air time, perhaps with blocks stuck
    decoder_revision: int = 3  # formats 1 to 3 do not say, and theirs was no later

    @property
    def todays_options(self) -> dict[str, Any]:
        if self.options.get("schedule") is None:
            return self.options
        return self.options | {"schedule": todays_schedule(self.options["schedule"], self.decoder_revision)}


@contextlib.contextmanager
def record_to(name: PathName, monitor: Monitor) -> Iterator[Recorder]:
    """The recording is kept however the run ends."""
    annotations: list[dict[str, Any]] = []
    opening: list[float] = []
    captures: list[dict[str, int]] = []  # one for each stretch between idle times
    lock, is_open, position, epoch, end = threading.Lock(), True, 0, 0, 0

    def record(reception: Reception[Header]) -> None:
        nonlocal position, epoch, end
        header, samples = reception.header, reception.samples
        start = max(reception.start or 0, end)
        if len(annotations) == MAX_TRANSMISSIONS:
            raise LinkError(f"the recording has reached its limit of {MAX_TRANSMISSIONS:,} transmissions")
        fields = Transmission(
            epoch=header.epoch,
            block=header.block,
            offset=header.offset,
            kind=header.kind,
            symbols=reception.symbols,
            variances=tuple(reception.variances),
            flips=tuple(reception.flips),
            changes=reception.changes,
            modulation=reception.modulation.name,
            start=start,
            offered=header.offered,
            packets=header.packets,
        )
        count = len(samples) * reception.symbols
        label = "repair" if header.offset else "restart" if header.epoch > epoch else "blocks"
        with lock:  # the decoding thread may outlive a cancelled run by a moment
            if is_open:
                output.write(samples.astype("<f4").tobytes())
                opening.extend(samples.ravel()[: _OPENING_SAMPLES - len(opening)].tolist())
                place = {"core:sample_start": position, "core:sample_count": count, "core:label": label}
                annotations.append(place | namespaced(dataclasses.asdict(fields)))
                if start > end or not captures:
                    captures.append({"core:sample_start": position, "core:global_index": start})
                position, epoch, end = position + count, header.epoch, start + count

    with Output(part_name(name, DATA)) as output:
        try:
            yield record
        finally:
            with lock:
                is_open = False
            if annotations:  # a run that never began must not replace an earlier recording
                output.commit()
                config, tally = monitor.config, monitor.tally()
                limit = (config.air_limit_s or math.inf) * (config.channel.symbol_rate or 1)
                run = RecordedRun(
                    real_data=monitor.real_data,
                    delivered=tally.real_time_blocks if monitor.payload in PACKETS else tally.blocks,
                    options=config.options,
                    opening=tuple(opening),
                    payload=monitor.payload if monitor.payload in PACKETS else None,
                    ended_with_log=not monitor.real_data and tally.air_symbols + 1 > limit,
                    decoder_revision=REVISION,
                )
                fields = {"kind": "live", **vars(run)}
                write_metadata(
                    name,
                    FLOAT_TYPES[ladder_of(config.stream.modulation).modulations[0].dimensions],
                    fields,
                    annotations,
                    version=RECORDING_FORMAT,
                    symbol_rate=config.channel.symbol_rate,
                    captures=captures,
                )
