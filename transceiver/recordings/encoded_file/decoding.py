"""A recording of an encoded file is decoded here, and the file is put together from the blocks that pass their CRC."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel import capacity
from channel.modulation import MODULATIONS
from channel.modulation.qam import Qam
from channel.snr import esn0_db_at_variance

from ...code.braided_code import body_bytes
from ...decoder.algorithms.slide import Arrivals
from ...decoder.decoder_config import DecoderConfig
from ...decoder.open_loop import decode_segment
from ...decoder.sliding import SlidingWindowDecoder
from ...files.writing import Output
from ...protocol.checked_blocks import TRAILER_BYTES, Digest, Role, unpack_if_crc_passes
from ..container.metadata import require_fit_datatype
from ..container.names import PARTIAL
from ..container.samples import Recording
from ..estimation.bpsk import BpskEstimator, Estimator
from ..estimation.drift import PhaseTracker
from ..estimation.qam import QamEstimator
from .layout import Encoding


class FileReassembler:
    """This puts a file together from its blocks.

    In a file, zeros stand for lost bytes. A pipe cannot mark them, so it gets nothing after the first.
    """

    def __init__(self, encoding: Encoding, output: Output | None) -> None:
        self.lost: list[tuple[int, int | None]] = []  # [start, stop) in bytes; None is an unknown end
        self.good_blocks = 0
        self._encoding = encoding
        self._output = output
        self._body = body_bytes(encoding.block_size)
        self._digest = Digest()
        self._trailer = b""
        self._trailer_whole = True
        self._missing_blocks = 0  # since the last good one

    @property
    def has_trailer(self) -> bool:
        return self._trailer_whole and len(self._trailer) >= TRAILER_BYTES

    def add(self, block: tuple[Role, bytes] | None) -> None:
        if block is None:
            self._missing_blocks += 1
            return
        role, content = block
        self.good_blocks += 1
        if role == Role.TRAILER:
            self._trailer_whole &= not (self._trailer and self._missing_blocks)
            self._trailer = (self._trailer + content)[:TRAILER_BYTES]
        else:
            self._lose(self._missing_blocks * self._body)
            self._write(content)
        self._missing_blocks = 0

    def finish(self) -> bool:
        """Return whether the file is whole. If it is not, `lost` says what is missing."""
        written = self._digest.length
        length = self._encoding.payload_bytes
        sha256 = self._encoding.payload_sha256
        if self.has_trailer:
            length = int.from_bytes(self._trailer[:8], "big")
            sha256 = self._trailer[8:].hex()
        if length is None or length > written:
            self.lost.append((written, length))
        return not self.lost and sha256 == self._digest.sha256

    def _lose(self, count: int) -> None:
        if count:
            self.lost.append((self._digest.length, self._digest.length + count))
            for _ in range(count // self._body):
                self._write(bytes(self._body))

    def _write(self, content: bytes) -> None:
        self._digest.update(content)
        if self._output is not None and (self._output.is_file or not self.lost):
            self._output.write(content)


_SAMPLES_AT_A_TIME = 1 << 20  # more gives better estimates, and follows a change later
_MOST_BLOCKS_AT_A_TIME = 1024
_PROBE_BLOCKS = 8  # whose CRCs tell which way up the samples are


@dataclass
class Findings:
    whole: bool = False
    good_blocks: int = 0
    lost_bytes: list[tuple[int, int | None]] = field(default_factory=list)  # [start, stop)
    esn0_db: float | None = None  # estimated
    inverted: bool = False
    swapped: bool = False  # I and Q
    notes: list[str] = field(default_factory=list)


class _Block(NamedTuple):
    symbols: NDArray[Any]
    variance: float
    is_padding: bool


class _Orientation(NamedTuple):
    turn: complex = 1
    is_mirrored: bool = False


class FileDecoder:
    """This decodes one recording.

    It owns the decoder, the estimates of gain and phase, and what has been found so far.
    """

    def __init__(self, recording: Recording, encoding: Encoding, config: DecoderConfig) -> None:
        self._recording = recording
        self._encoding = encoding
        self._decoder = SlidingWindowDecoder(encoding.code, config, papers_test=encoding.stream.is_papers)
        self._modulation = modulation = MODULATIONS[encoding.modulation]
        self._estimator: Estimator = QamEstimator(modulation) if isinstance(modulation, Qam) else BpskEstimator()
        require_fit_datatype(recording.datatype, modulation)
        self._findings = Findings()
        self._tracker = PhaseTracker(modulation.bits)
        self._bad_samples = 0  # NaN or infinite
        self._first_bad_sample = 0

    def run(self, output: Output | None) -> Findings:
        """Decode the recording.

        The output gets its name if the file is whole, and `PARTIAL` after it if only some is.
        """
        findings = self._findings
        reassembler = FileReassembler(self._encoding, output)
        period = self._encoding.restart_every
        turn = _Orientation()
        mirrors = (False, True) if self._modulation.dimensions == 2 else (False,)
        orientations = [_Orientation(turn, mirror) for mirror in mirrors for turn in self._estimator.turns]
        for index, numbered in itertools.groupby(enumerate(self._blocks()), lambda item: item[0] // (period or 2**62)):
            first = index * (period or 0)
            segment = (block for _, block in numbered)
            opening = list(itertools.islice(segment, _PROBE_BLOCKS))
            if not reassembler.good_blocks:
                turn = next(
                    (turn for turn in orientations if any(self._decode_and_check(first, opening, turn))), _Orientation()
                )
                findings.inverted = turn == _Orientation(-1)
                findings.swapped = turn.is_mirrored
            for block in self._decode_and_check(first, itertools.chain(opening, segment), turn):
                reassembler.add(block)
        findings.whole = reassembler.finish()
        findings.good_blocks = reassembler.good_blocks
        findings.lost_bytes = reassembler.lost
        self._explain(reassembler)
        if output is not None and (findings.whole or findings.good_blocks):
            output.commit("" if findings.whole else PARTIAL)
        return findings

    def _demap(self, block: _Block, turn: _Orientation) -> Arrivals:
        symbols = block.symbols.conj() if turn.is_mirrored else block.symbols
        symbols = (symbols * turn.turn).astype(np.complex64)
        dimensions = self._modulation.dimensions
        samples = symbols.view(np.float32) if dimensions == 2 else np.ascontiguousarray(symbols.real)
        variances = np.where(symbols == 0, np.inf, block.variance).repeat(dimensions)
        llrs = self._modulation.demap(samples[None], variances[None], self._encoding.block_size)
        return Arrivals(*llrs, block.is_padding, self._encoding.excerpt.pairs)

    def _decode_and_check(
        self, first: int, segment: Iterable[_Block], turn: _Orientation
    ) -> Iterator[tuple[Role, bytes] | None]:
        for decision in decode_segment(self._decoder, first, (self._demap(block, turn) for block in segment)):
            if not self._encoding.is_padding(decision.block):
                yield unpack_if_crc_passes(decision.data, decision.block, self._encoding.block_size)

    def _blocks(self) -> Iterator[_Block]:
        symbols = self._encoding.symbols
        number = 0
        at_a_time = min(max(_SAMPLES_AT_A_TIME // symbols, 1), _MOST_BLOCKS_AT_A_TIME)
        earlier = np.zeros((0, symbols))
        sum_db = 0.0
        while True:
            samples = self._recording.read(symbols * min(at_a_time, self._blocks_left(number)))
            if not len(samples):
                return
            bad = np.flatnonzero(~np.isfinite(samples))
            if len(bad) and not self._bad_samples:
                self._first_bad_sample = number * symbols + int(bad[0])
            self._bad_samples += len(bad)
            samples[bad] = 0
            samples = self._tracker.without_drift(samples) if np.iscomplexobj(samples) else samples
            rows = np.pad(samples, (0, -len(samples) % symbols)).reshape(-1, symbols)
            # A short last piece borrows from the one before, for an estimate as good as the others.
            upright, variances = self._estimator.estimate(np.concatenate([earlier[len(rows) :], rows]))
            earlier = rows
            sum_db += esn0_db_at_variance(float(np.median(variances))) * len(rows)
            for row, variance in zip(upright[-len(rows) :], variances[-len(rows) :], strict=True):
                yield _Block(row, variance, self._encoding.is_padding(number))
                number += 1
            self._findings.esn0_db = sum_db / number

    def _blocks_left(self, number: int) -> int:
        return (self._encoding.blocks or 2**62) - number

    def _explain(self, reassembler: FileReassembler) -> None:
        encoding = self._encoding
        code = encoding.code
        findings = self._findings
        notes = findings.notes
        found = self._recording.samples_read
        expected = (encoding.blocks or 0) * encoding.symbols
        if findings.inverted:
            notes.append("the polarity was inverted, and has been corrected")
        if findings.swapped:
            notes.append("I and Q were swapped, or one of them inverted, and that has been corrected")
        drift = self._tracker.drift
        if drift:
            outcome = "has been followed" if findings.whole else "may have been too fast to follow"
            notes.append(f"the phase drifts by {math.degrees(drift):,.0f} degrees, which {outcome}")
        missing = self._recording.missing_samples
        if missing:
            notes.append(f"core:global_index says that {missing:,} samples were lost: they were taken as not heard")
        offset = self._recording.info.get("core:offset")
        if offset and not findings.whole:
            notes.append(f"core:offset is {offset}: if this is a later part of a recording, join the parts first")
        if self._bad_samples:
            notes.append(
                f"{self._bad_samples:,} samples are NaN or infinite, the first at {self._first_bad_sample:,}: "
                "they were taken as not heard"
            )
        if found < expected:
            notes.append(f"the recording is truncated: it has {found:,} of {expected:,} samples")
        elif not expected and not reassembler.has_trailer and (findings.good_blocks or not found):
            notes.append("the recording is truncated or its end is damaged: the file's length and SHA-256 are missing")
        elif len(self._recording.read(1)):
            notes.append(f"the recording has more than the {expected:,} samples that were encoded")
        if not findings.good_blocks and findings.esn0_db is not None:
            noisy = capacity(findings.esn0_db - 0.3, encoding.modulation) < encoding.block_size / encoding.symbols
            notes.append(
                f"no block decodes, at an estimated Es/N0 of {findings.esn0_db:.1f} dB: "
                + (f"that is too noisy for rate {encoding.rate}, or else " if noisy else "")
                + f"the parameters are wrong (block size {encoding.block_size}, code seed {code.code_seed}, "
                f"component {code.component}, {code.permutors} permutors, "
                f"{code.braiding} braiding with memory {code.memory}, "
                f"rate {encoding.rate} of {encoding.modulation}, datatype {self._recording.datatype}) "
                "or the samples are not one a symbol from a block's start, or their phase drifts too fast"
            )
        elif findings.lost_bytes and findings.good_blocks and not expected:
            notes.append("if the file was encoded with --restart-every, give the same value here")
