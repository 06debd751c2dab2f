"""Speed is measured here as ratios from one run. The contestants take turns and each keeps its best, so noise hits all.

The kernel is measured against a textbook BCJR, compiled by the same compiler.
"""

import contextlib
import math
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from channel.medium import Medium, Signal

from ..code.encoder import Encoder, Superstate
from ..decoder.algorithms.slide import Arrivals
from ..decoder.decoder_config import EXACT, INT16
from ..decoder.open_loop import decode_segment
from ..decoder.sliding import SlidingWindowDecoder
from ..decoder.vector.arithmetic import ARITHMETICS
from ..decoder.window.moves import add_llrs, start_from, visit
from ..decoder.window.state import Window, new_window
from ..library.api import decode, run_link
from ..options.link_config import LinkConfig


@njit
def _max_star(x: float, y: float) -> float:
    return max(x, y) + math.log1p(math.exp(-abs(x - y)))


@njit
def scalar_log_map(llrs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Run the textbook BCJR of the component code, from the LLRs of a, b and p in shape (3, T) to extrinsic ones."""
    steps = llrs.shape[1]
    never = -1e30
    alpha = np.full((steps + 1, 4), never)
    beta = np.full((steps + 1, 4), never)
    posterior = np.full((3, steps, 2), never)
    alpha[0] = 0
    beta[steps] = 0
    for backward in range(2):
        for i in range(steps):
            k = steps - 1 - i if backward else i
            for branch in range(16):
                state = branch >> 2
                a = (branch >> 1) & 1
                b = branch & 1
                p = a ^ b ^ (state & 1)
                after = ((state >> 1) ^ p) + 2 * (b ^ p)
                gamma = -(a * llrs[0, k] + b * llrs[1, k] + p * llrs[2, k])
                if not backward:
                    alpha[k + 1, after] = _max_star(alpha[k + 1, after], alpha[k, state] + gamma)
                    continue
                beta[k, state] = _max_star(beta[k, state], beta[k + 1, after] + gamma)
                for row, bit in enumerate((a, b, p)):
                    path = alpha[k, state] + gamma + beta[k + 1, after]
                    posterior[row, k, bit] = _max_star(posterior[row, k, bit], path)
    return np.asarray(posterior[:, :, 0] - posterior[:, :, 1] - llrs)


EBN0_DB = 0.8
CASES = ((8000, 3), (500, 6), (80_000, 3))  # block size and window
_BITS_A_TURN = 16_000_000
_STEPS_A_TURN = 16_000_000
_PRESET = {"preset": "near-capacity"}
_SMALL = {"block_size": 500, "window": 6}
_AUTO = {"rate": "auto", "esn0": -3}
OPERATING_POINTS: tuple[dict[str, Any], ...] = (
    {"ebn0": EBN0_DB},
    {**_PRESET, "ebn0": EBN0_DB},
    {"ebn0": 0.04},
    {**_PRESET, "ebn0": 0.04},
    _AUTO,
    _PRESET | _AUTO,
    {**_SMALL, "ebn0": EBN0_DB},
    _SMALL | _AUTO,
    {"block_size": 80_000, "component": "7/1/5", "permutors": "qc", "ebn0": EBN0_DB},
    {"rate": "1/2"},
    {"rate": "1/2", "modulation": "256qam"},
    {**_PRESET, "modulation": "auto", "esn0": 20},
    {"preset": "low-latency", "recovery": "repeat", "ebn0": 1.5, "symbol_rate": "1M", "feedback_delay": "20ms"},
    {"preset": "low-latency", **_AUTO},
    {"preset": "low-latency-2", "ebn0": EBN0_DB},
    {"preset": "near-capacity-2", "ebn0": EBN0_DB},
    *({**_PRESET, "ebn0": 1.1, "arithmetic": name} for name in ARITHMETICS),
    {
        "preset": "low-latency-2",
        "modulation": "auto",
        "esn0": 10,
        "rayleigh": "30ms",
        "symbol_rate": "250k",
        "round_trip": "20ms",
    },
)
DECODERS: tuple[dict[str, Any], ...] = (
    {**_PRESET, "ebn0": 1.1},
    {**_PRESET, "ebn0": 1.1, "arithmetic": INT16},
    {**_PRESET, "ebn0": 1.1, "arithmetic": INT16, "component": "13/15/17"},
    {**_PRESET, "ebn0": 1.1, "arithmetic": INT16, "component": "23/35/27"},
)
_TURN_S = 0.7

Contestant = Callable[[], float]  # runs once, and returns its speed


@dataclass(frozen=True)
class Speeds:
    block_size: int
    window: int
    scalar_steps_per_s: float
    kernel_steps_per_s: float
    decoder_bps: float
    link_bps: float


@dataclass(frozen=True)
class LinkSpeed:
    options: dict[str, Any]
    link_bps: float
    mean_iterations: float | None
    share_of_capacity: float | None


@dataclass(frozen=True)
class DecoderSpeed:
    options: dict[str, Any]
    decoder_bps: float
    public_decode_bps: float


def cpu_name() -> str:
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


@njit
def _passes(window: Window, pairs: int) -> None:
    """Run passes of BCJR on a middle block, with all three inputs permuted anew each time, as in the worst case."""
    for _ in range(pairs):
        window.prior_b_stale[1] = 1
        visit(window, 1, 0, False, 1)


def _timed(work: Callable[[], object], amount: int) -> Contestant:
    def contestant() -> float:
        started = time.perf_counter()
        work()
        return amount / (time.perf_counter() - started)

    return contestant


def _arrivals(config: LinkConfig, blocks: int) -> Arrivals:
    information = np.random.default_rng(0).integers(0, 2, (blocks, config.code.block_size), np.uint8)
    coded = Encoder(config.code).encode(information).reshape(blocks, -1)
    received = Medium(config.channel, 0).carry(Signal(None, coded, 0, 0))
    return Arrivals(received.samples, 2 / np.array(received.variances))


def _decoder_alone(config: LinkConfig, arrivals: Arrivals) -> Contestant:
    decoder = SlidingWindowDecoder(config.code, config.decoder)
    blocks = len(arrivals.samples) - config.decoder.window
    return _timed(lambda: list(islice(decode_segment(decoder, 0, [arrivals]), blocks)), blocks * config.code.block_size)


def _contestants(block_size: int, width: int) -> list[Contestant]:
    blocks = max(_BITS_A_TURN // block_size, 200)
    options = {"block_size": block_size, "window": width, "ebn0": EBN0_DB, "blocks": blocks}
    config = LinkConfig.from_options(**options)
    arrivals = _arrivals(config, blocks // 4)
    llrs = (arrivals.gains[1] * arrivals.samples[1]).astype(np.float64).reshape(3, -1)

    window = new_window(config.code, 3)
    passes = _STEPS_A_TURN // block_size
    for t in range(3):
        add_llrs(window, t, arrivals.samples[t], arrivals.gains[t], window.slot_of)
    start_from(window, ARITHMETICS[EXACT], 0, Superstate.zero(config.code), 3)

    return [
        _timed(lambda: [scalar_log_map(llrs) for _ in range(passes // 200)], passes // 200 * block_size),
        _timed(lambda: _passes(window, passes // 2), passes * block_size),
        _decoder_alone(config, arrivals),
        lambda: run_link(**options).throughput_bps or 0.0,  # type: ignore[arg-type]
    ]


def measure(rounds: int) -> list[Speeds]:
    cases = [_contestants(*case) for case in CASES]
    turns = np.array([[[contestant() for contestant in case] for case in cases] for _ in range(rounds + 1)])
    best = turns[1:].max(axis=0)  # the first round compiles
    return [Speeds(*case, *speeds) for case, speeds in zip(CASES, best.tolist(), strict=True)]


def _public_decode(config: LinkConfig, arrivals: Arrivals) -> Contestant:
    llrs = (arrivals.samples * arrivals.gains[:, None]).astype(np.float32)
    return _timed(lambda: decode(llrs, config.code, config.decoder), len(llrs) * config.code.block_size)


def measure_decoders(rounds: int) -> list[DecoderSpeed]:
    """Measure each decoder on one core: alone, and through the public `decode`."""
    contestants = []
    for options in DECODERS:
        config = LinkConfig.from_options(**options)
        arrivals = _arrivals(config, max(_BITS_A_TURN // 4 // config.code.block_size, 10))
        contestants.append([_decoder_alone(config, arrivals), _public_decode(config, arrivals)])
    turns = np.array([[[contestant() for contestant in both] for both in contestants] for _ in range(3 * rounds + 1)])
    best = turns[1:].max(axis=0).tolist()
    return [DecoderSpeed(options, *speeds) for options, speeds in zip(DECODERS, best, strict=True)]


def measure_links(rounds: int) -> list[LinkSpeed]:
    """Time the whole link, in memory, at each operating point."""
    turns = [[run_link(**options, duration=_TURN_S) for options in OPERATING_POINTS] for _ in range(rounds)]
    best = (max(runs, key=lambda run: run.throughput_bps or 0) for runs in zip(*turns, strict=True))
    return [
        LinkSpeed(options, run.throughput_bps or 0.0, run.mean_iterations, run.share_of_capacity)
        for options, run in zip(OPERATING_POINTS, best, strict=True)
    ]
