"""What a live receiver heard, and its replay. The receiver is deterministic, so the replay ends the same way."""

import contextlib
import dataclasses
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from channel.medium import Change, Reception

from ..errors import LinkError, PeerError, UsageError, require
from ..files import Output, PathName
from ..link.loop import new_receiver
from ..link.sinks import new_sink
from ..link.sources import PIPE, TEST
from ..link.tasks import Recorder
from ..link.tcp.messages import Samples, check_shape
from ..measure.meter import Meter
from ..measure.monitor import Monitor
from ..options.link_config import LinkConfig
from ..protocol.demapper import demap
from ..protocol.messages import Header
from .metadata import DATA, base_name, namespaced, read_fields, write_metadata
from .samples import Recording

MAX_TRANSMISSIONS = 500_000
_DATATYPE = "rf32_le"


@dataclass(frozen=True)
class _Transmission:
    epoch: int
    block: int
    offset: int
    kind: str
    symbols: int
    variances: tuple[float, ...]
    flips: tuple[int, ...]
    changes: tuple[Change, ...] = ()


@contextlib.contextmanager
def record_to(name: PathName, monitor: Monitor) -> Iterator[Recorder]:
    """The recording is kept however the run ends."""
    annotations: list[dict[str, Any]] = []
    lock, is_open, position, epoch = threading.Lock(), True, 0, 0

    def record(reception: Reception[Header]) -> None:
        nonlocal position, epoch
        header, samples = reception.header, reception.samples
        if len(annotations) == MAX_TRANSMISSIONS:
            raise LinkError(f"the recording has reached its limit of {MAX_TRANSMISSIONS:,} transmissions")
        fields = _Transmission(
            epoch=header.epoch,
            block=header.block,
            offset=header.offset,
            kind=header.kind,
            symbols=samples.shape[1],
            variances=tuple(reception.variances),
            flips=tuple(reception.flips),
            changes=reception.changes,
        )
        label = "repair" if header.offset else "restart" if header.epoch > epoch else "blocks"
        with lock:  # the decoding thread may outlive a cancelled run by a moment
            if is_open:
                output.write(samples.astype("<f4").tobytes())
                place = {"core:sample_start": position, "core:sample_count": samples.size, "core:label": label}
                annotations.append(place | namespaced(dataclasses.asdict(fields)))
                position, epoch = position + samples.size, header.epoch

    with Output(base_name(name) + DATA) as output:
        try:
            yield record
        finally:
            with lock:
                is_open = False
            output.commit()
            run = {"real_data": monitor.real_data, "delivered": monitor.tally().blocks}
            write_metadata(name, _DATATYPE, {"kind": "live", **run, "options": monitor.config.options}, annotations)


@dataclass(frozen=True)
class _Run:
    real_data: bool
    delivered: int
    options: dict  # type: ignore[type-arg]


class Replay:
    def __init__(self, recording: Recording) -> None:
        self._recording, self._run = recording, read_fields(_Run, recording.info, recording.name)
        try:
            self.config = LinkConfig.from_options(**self._run.options)
        except (ValueError, TypeError, OverflowError) as error:
            raise UsageError(f"{recording.name} has unusable options: {error}") from None
        self.meter = Meter(
            self.config.code.block_size,
            None if self._run.real_data else self.config.stream.seed,
            self.config.channel.symbol_rate,
        )

    def run(self, output: Output | None) -> None:
        config, real_data = self.config, self._run.real_data
        require(real_data or output is None, "this is a recording of a test stream: there is no file for --output")
        if not real_data:  # where a clock or a key stopped the run, stop at the same block
            if not self._run.delivered:
                return
            config = dataclasses.replace(config, stream=dataclasses.replace(config.stream, blocks=self._run.delivered))
        receiver = new_receiver(config, verified=real_data, drafts=False)
        sink, receptions = new_sink(config, PIPE if real_data else TEST, output), self._receptions()
        try:
            while not receiver.finished:
                if receiver.ready:
                    self.meter.record(progress := receiver.work())
                    if sink is not None:
                        sink.write(progress.deliveries)
                elif (reception := next(receptions, None)) is not None:
                    receiver.accept(demap(reception))
                else:
                    raise LinkError("the recording ends before the stream does")
        except PeerError as error:
            raise LinkError(f"the replay has left the recorded run, so the recording was altered: {error}") from None
        if sink is not None:
            sink.finish()

    def _receptions(self) -> Iterator[Reception[Header]]:
        recording, block_size = self._recording, self.config.code.block_size
        annotations = recording.metadata.get("annotations")
        for annotation in annotations if isinstance(annotations, list) else []:
            if isinstance(annotation, dict) and "transceiver:epoch" in annotation:
                sent = read_fields(_Transmission, annotation, recording.name)
                check_shape(len(sent.variances), sent.symbols, block_size)
                samples = recording.read(
                    recording.info.get("core:datatype", ""), len(sent.variances) * sent.symbols
                ).real
                if len(samples) < len(sent.variances) * sent.symbols:
                    raise LinkError(f"the recording is truncated, at sample {recording.samples_read:,}")
                if not np.isfinite(samples).all():
                    raise LinkError(f"the recording has NaN or infinite samples in block {sent.block}")
                header = Header(sent.epoch, sent.block, sent.offset, sent.kind, 0.0)
                data = samples.astype("<f4").tobytes()
                yield Samples(header, sent.symbols, sent.variances, sent.flips, data, sent.changes).unpack(
                    block_size, 0.0
                )
