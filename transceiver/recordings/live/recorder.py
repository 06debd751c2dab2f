"""This module records all that a live receiver gets."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from channel.medium import Change, Reception
from channel.modulation import BPSK

from ...base.errors import LinkError
from ...decoder.decoder_config import REVISION, todays_schedule
from ...files.paths import PathName
from ...files.writing import Output
from ...link.receiving_end import Recorder
from ...measure.status import Status
from ...protocol.messages import Header, PacketNote
from ...protocol.payloads import PAYLOADS, PIPE, TEST, Payload
from ...protocol.receiver.link_adaptation import ladder_of
from ..container.metadata import FLOAT_TYPES, RECORDING_FORMAT, namespaced, write_metadata
from ..container.names import DATA, part_name

MAX_TRANSMISSIONS = 500_000
_OPENING_SAMPLES = 256


@dataclass(frozen=True, kw_only=True)
class Transmission:
    """This is one annotation of a live recording."""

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
    pairs: int = 0
    pairs_offset: int = 0


@dataclass(frozen=True, kw_only=True)
class RecordedRun:
    """These are the global fields of a live recording."""

    real_data: bool
    delivered: int
    options: dict  # type: ignore[type-arg]
    opening: tuple[float, ...] = ()  # the first samples, by which a later change of gain or phase is undone
    payload: str | None = None  # its kind, if it was packets
    ended_with_log: bool = False  # at the end of its air time, perhaps with blocks stuck
    decoder_revision: int = 3  # formats 1 to 3 do not say, and theirs was no later

    @property
    def payload_kind(self) -> Payload:
        """Return the kind of payload to replay. A file is replayed as a pipe would be."""
        stated = PAYLOADS.get(self.payload or "", TEST)
        if stated.is_packets:
            return stated
        return PIPE if self.real_data else TEST

    @property
    def todays_options(self) -> dict[str, Any]:
        if self.options.get("schedule") is None:
            return self.options
        return self.options | {"schedule": todays_schedule(self.options["schedule"], self.decoder_revision)}


class _Recorder:
    """The recorder owns a recording's annotations and captures, while its samples go to the output."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._lock = threading.Lock()  # the decoding thread may outlive a cancelled run by a moment
        self._is_open = True
        self._annotations: list[dict[str, Any]] = []
        self._captures: list[dict[str, int]] = []  # one for each stretch between idle times
        self._opening: list[float] = []
        self._position = 0  # in the samples
        self._epoch = 0
        self._air_free = 0  # on the timeline

    def record(self, reception: Reception[Header]) -> None:
        if len(self._annotations) == MAX_TRANSMISSIONS:
            raise LinkError(f"the recording has reached its limit of {MAX_TRANSMISSIONS:,} transmissions")
        header = reception.header
        samples = reception.samples
        start = max(reception.start or 0, self._air_free)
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
            pairs=header.pairs,
            pairs_offset=header.pairs_offset,
        )
        count = len(samples) * reception.symbols
        label = "repair" if header.offset else "restart" if header.epoch > self._epoch else "blocks"
        with self._lock:
            if not self._is_open:
                return
            self._output.write(samples.astype("<f4").tobytes())
            self._opening += samples.ravel()[: _OPENING_SAMPLES - len(self._opening)].tolist()
            place = {"core:sample_start": self._position, "core:sample_count": count, "core:label": label}
            self._annotations.append(place | namespaced(dataclasses.asdict(fields)))
            if start > self._air_free or not self._captures:
                self._captures.append({"core:sample_start": self._position, "core:global_index": start})
            self._position += count
            self._epoch = header.epoch
            self._air_free = start + count

    def finish(self, name: PathName, status: Status) -> None:
        with self._lock:
            self._is_open = False
        if not self._annotations:  # a run that never began must not replace an earlier recording
            return
        self._output.commit()
        config = status.config
        payload = status.plan.payload
        tally = status.tally()
        limit = (config.air_limit_s or math.inf) * (config.channel.symbol_rate or 1)
        run = RecordedRun(
            real_data=payload.is_real_data,
            delivered=tally.real_time_blocks if payload.is_packets else tally.blocks,
            options=config.options,
            opening=tuple(self._opening),
            payload=payload.name if payload.is_packets else None,
            ended_with_log=not payload.is_real_data and tally.air_symbols + 1 > limit,
            decoder_revision=REVISION,
        )
        datatype = FLOAT_TYPES[ladder_of(config.stream.modulation).modulations[0].dimensions]
        write_metadata(
            name,
            datatype,
            {"kind": "live", **vars(run)},
            self._annotations,
            version=RECORDING_FORMAT,
            symbol_rate=config.channel.symbol_rate,
            captures=self._captures,
        )


@contextlib.contextmanager
def record_to(name: PathName, status: Status) -> Iterator[Recorder]:
    """Record a link within this context. The recording is kept however the run ends."""
    with Output(part_name(name, DATA)) as output:
        recorder = _Recorder(output)
        try:
            yield recorder.record
        finally:
            recorder.finish(name, status)
