"""This module reads a recorded link's transmissions back, whatever has been done to the samples' scale."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import LinkError, PeerError, require
from ...base.log import log
from ...link.receiver_loop import DemappedReception
from ...link.tcp.packed_signals import Samples, checked_modulation
from ...options.link_config import LinkConfig
from ...protocol.messages import Header
from ...protocol.receiver.link_adaptation import ladder_of
from ..container.metadata import read_fields, require_fit_datatype
from ..container.samples import Recording, count_in
from ..estimation.drift import PhaseTracker
from .recorder import MAX_TRANSMISSIONS, Transmission

_SAMPLES_FOR_GAIN = 1 << 20
_LEAST_CORRELATION = 0.7


class RecordedTransmissions:
    def __init__(self, recording: Recording, config: LinkConfig, opening: tuple[float, ...]) -> None:
        self._recording = recording
        self._config = config
        name = recording.name
        annotations = recording.metadata.get("annotations")
        offset = count_in(recording.info, "core:offset", name)
        ours = (
            [a for a in annotations if isinstance(a, dict) and "transceiver:epoch" in a]
            if isinstance(annotations, list)
            else []
        )
        require(len(ours) <= MAX_TRANSMISSIONS, f"{name} has more than {MAX_TRANSMISSIONS:,} transmissions")
        self.transmissions = [read_fields(Transmission, annotation, name) for annotation in ours]
        self._starts = [count_in(annotation, "core:sample_start", name) - offset for annotation in ours]
        require(
            recording.missing_samples <= self._idle_symbols(),
            f"{name}: core:global_index says that samples were lost, so it cannot be replayed",
        )
        modulation = ladder_of(config.stream.modulation).modulations[0]
        require_fit_datatype(recording.datatype, modulation)
        self._is_complex = modulation.dimensions == 2
        first = np.array(opening[: len(opening) // 2 * 2]).view(complex) if self._is_complex else np.array(opening)
        self._gain: complex = 1
        self._is_mirrored = False
        if self.transmissions:
            self._gain = self._gain_against(first) if len(first) else self._estimated_gain()

    def _idle_symbols(self) -> int:
        last = self.transmissions[-1].start if self.transmissions else None
        if last is None:
            return 0
        return last - (self.transmissions[0].start or 0) - (self._starts[-1] - self._starts[0])

    def invert(self) -> None:
        self._gain = -self._gain

    def __iter__(self) -> Iterator[DemappedReception]:
        for sent, samples in self._samples():
            header = Header(
                sent.epoch,
                sent.block,
                sent.offset,
                sent.kind,
                0.0,
                sent.offered,
                sent.packets,
                sent.pairs,
                sent.pairs_offset,
            )
            with np.errstate(all="ignore"):
                scaled = (samples.conj() if self._is_mirrored else samples) / self._gain
                data = (scaled.astype("<c8") if self._is_complex else scaled.real.astype("<f4")).tobytes()
            packed = Samples(
                header, sent.symbols, sent.variances, sent.flips, data, sent.changes, sent.modulation, sent.start
            )
            try:
                yield DemappedReception.of(packed.unpack(self._config.code.block_size, 0.0))
            except PeerError as error:
                raise LinkError(f"the recording was altered at block {sent.block}: {error}") from None

    def _samples(self) -> Iterator[tuple[Transmission, NDArray[Any]]]:
        recording = self._recording
        recording.rewind()
        for sent, start in zip(self.transmissions, self._starts, strict=True):
            checked_modulation(len(sent.variances), sent.symbols, sent.modulation, self._config.code.block_size)
            require(
                start >= recording.samples_read,
                f"{recording.name}: a core:sample_start overlaps the last, or is below core:offset",
            )
            while len(recording.read(min(start - recording.samples_read, _SAMPLES_FOR_GAIN))):
                pass
            count = len(sent.variances) * sent.symbols
            samples = recording.read(count)
            if len(samples) < count:
                raise LinkError(f"the recording is truncated, at sample {recording.samples_read:,}")
            if not (np.abs(samples) < 1e100).all():
                raise LinkError(f"the recording has NaN or infinite samples in block {sent.block}")
            yield sent, samples

    def _first_samples(self, count: int) -> list[tuple[Transmission, NDArray[Any]]]:
        pieces = []
        for sent, samples in self._samples():
            pieces.append((sent, samples))
            count -= len(samples)
            if count <= 0:
                break
        return pieces

    def _gain_against(self, opening: NDArray[Any]) -> complex:
        found = np.concatenate([samples for _, samples in self._first_samples(len(opening))])[: len(opening)]
        opening = opening[: len(found)]
        if np.array_equal(found, opening):
            return 1
        self._check_phase()
        if self._is_complex and abs(np.vdot(opening, found.conj())) > abs(np.vdot(opening, found)):
            log.warning(
                "i_and_q_swapped", reason=f"{self._recording.name} has I and Q swapped, which has been corrected"
            )
            self._is_mirrored = True
            found = found.conj()
        product = np.vdot(opening, found)
        if not abs(product) > _LEAST_CORRELATION * np.linalg.norm(opening) * np.linalg.norm(found):
            raise LinkError(
                f"{self._recording.name} does not begin with the samples that were recorded: is its datatype right?"
            )
        return complex(product / np.vdot(opening, opening))

    def _check_phase(self) -> None:
        samples = np.concatenate([samples for _, samples in self._first_samples(_SAMPLES_FOR_GAIN)])
        tracker = PhaseTracker(self._config.stream.most_bits_a_symbol)
        if np.iscomplexobj(samples) and tracker.without_drift(samples).size and tracker.drift:
            degrees = f"{math.degrees(tracker.drift):,.0f} degrees"
            log.warning(
                "phase_drifts",
                reason=f"the phase of {self._recording.name} drifts by {degrees}: a replay does not follow that",
            )

    def _estimated_gain(self) -> complex:
        """Estimate the gain from the samples' power.

        Format 1 has no opening samples, but their power is known to be 1 + σ². The sign is left open.
        """
        pieces = self._first_samples(_SAMPLES_FOR_GAIN)
        rows = [
            row
            for sent, samples in pieces
            for row in zip(samples.reshape(len(sent.variances), -1), sent.variances, strict=True)
        ]
        scaled = np.concatenate([samples / np.sqrt(1 + abs(variance)) for samples, variance in rows])
        power = float(np.vdot(scaled, scaled).real) / max(len(scaled), 1)
        if not power:
            raise LinkError(f"the samples of {self._recording.name} are all zero")
        is_unscaled = "f" in self._recording.datatype and abs(power - 1) < 8 / np.sqrt(len(scaled))
        gain = (1 if is_unscaled else np.sqrt(power)) * np.exp(0.5j * np.angle((scaled**2).sum()))
        return complex(gain)
