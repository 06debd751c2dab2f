import contextlib
import itertools
import os

import numpy as np
import pytest
import reference
from helpers import OTHER_PROCESSORS, assert_runs_as_compiled_for
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from transceiver import Code, UsageError
from transceiver.code.component import parse_component
from transceiver.code.permutors import permutors
from transceiver.decoder.vector.bcjr import Inputs, Outputs, bcjr
from transceiver.decoder.vector.trellis import fits_float32
from transceiver.decoder.window.state import Arena, new_window
from transceiver.study.benchmark import scalar_log_map

UNIFORM = np.zeros(4)


@njit
def _call(inputs, outputs, scratch):
    bcjr(inputs, outputs, scratch)


def kernel(llrs, first=UNIFORM, last=UNIFORM, wants_b=True, **options):
    """The SIMD kernel with the reference's interface, its inputs arriving through the real permutors."""
    code = Code(block_size=llrs.shape[1], **options)
    window = new_window(code, 1)
    (p0, p1, p2) = permutors(code)
    aligned = Arena(32 * code.block_size + 1000).take
    slots = window.slot_of[: llrs.shape[1]]
    ones = window.even_odds
    given = aligned((3, ones.size))
    said = aligned((3, ones.size))
    edges = aligned((4, len(first)), 1, window.edges.dtype)
    for row, places in enumerate((p0, p1, np.argsort(p2))):
        given[row, slots[places]] = np.exp(-llrs[row])
    edges[:2] = np.exp([first, last])
    inputs = Inputs(*given, window.tables[0, 1], window.prior_b[0, 0], ones, ones, *edges[:2])
    _call(inputs, Outputs(said, *edges[2:], wants_b), window.scratch)
    alpha, beta = np.log(edges[2:].astype(float))
    return -np.log(said[:, slots].astype(float)), alpha - alpha.max(), beta - beta.max()


def assert_exact(llrs, first=UNIFORM, last=UNIFORM, component=reference.PAPER, **options):
    extrinsic, *edges = reference.bcjr(np.clip(llrs, -20, 20), first, last, component)
    found = kernel(llrs, first, last, component=component, **options)
    for ours, exact in zip(found, (np.clip(extrinsic, -60, 60), *edges), strict=True):
        assert np.abs(ours - exact).max() < 1e-3


def test_a_pass_can_leave_out_the_messages_about_b():
    llrs = np.random.default_rng(1).normal(0, 3, (3, 203))
    (whole, *edges) = kernel(llrs)
    (part, *same_edges) = kernel(llrs, wants_b=False)
    assert part == pytest.approx(whole * [[1], [0], [1]], abs=1e-4)
    assert np.array(same_edges) == pytest.approx(np.array(edges), abs=1e-4)


def random_component(memory, seed):
    rng = np.random.default_rng(seed)
    while True:
        with contextlib.suppress(UsageError):
            component = parse_component(rng.integers(1, 2 << memory, 3))
            if component.memory == memory:
                return component


RANDOM_CODES = [
    random_component(memory, seed) for memory in (1, 2, 3, 4) for seed in range(int(os.environ.get("CODES", "1")))
]


@pytest.mark.parametrize(
    "component", [*RANDOM_CODES, *map(parse_component, ["7/5/1", "7/1/5", "13/15/17", "2/4/1"])], ids=str
)
def test_generated_kernels_on_ordinary_saturated_and_contradictory_input(component):
    rng = np.random.default_rng(1)
    states = component.states
    for size, spread in (16, 3), (203, 0.01), (203, 3), (1000, 10), (1000, 1000):
        assert_exact(rng.normal(0, spread, (3, size)).clip(-60, 60), *rng.uniform(-40, 0, (2, states)), component)
    for signs in itertools.product((-20.0, 0, 20), repeat=3):
        assert_exact(np.outer(signs, np.ones(99)), -40.0 * (np.arange(states) > 0), np.zeros(states), component)


def test_only_codes_whose_metrics_stay_in_range_run_in_float32():
    fitting = [fits_float32(parse_component(text)) for text in ("1/5/7", "7/1/5", "1/2/3", "5/5/7", "13/15/17")]
    assert fitting == [True, True, True, False, False]


@pytest.mark.parametrize("size", [16, 496, 8000])
def test_quasi_cyclic_permutors_take_the_vector_path(size):
    assert new_window(Code(block_size=size, permutors="qc"), 1).tables.shape == (1, 2, 3, size // 16)
    assert_exact(np.random.default_rng(1).normal(0, 3, (3, size)), permutors="qc")


@pytest.mark.parametrize("size", [16, 17, 35])
def test_against_enumeration(size):
    rng = np.random.default_rng(size)
    free = [(0, 0), (1, 1), (0, 3), (0, 4), (1, 7), (0, size - 3), (1, size - 2), (0, size - 1)]
    llrs = np.vstack([np.full((2, size), 20.0), rng.normal(0, 0.7, size)])
    llrs[tuple(zip(*free, strict=True))] = rng.normal(0, 2, len(free))
    first, last = rng.normal(0, 1, (2, 4))
    ours = kernel(llrs, first, last)[0]
    exact = reference.bcjr(llrs, first, last)[0]
    for place, value in reference.enumerate_paths(llrs, first, last, free).items():
        assert ours[place] == pytest.approx(value, abs=1e-3)
        assert exact[place] == pytest.approx(value, abs=1e-3)


@given(st.integers(16, 700), st.sampled_from([0, 0.01, 1, 3, 10, 1000]), st.integers(0, 2**32))
def test_random_huge_zero_and_contradictory_llrs(size, spread, seed):
    rng = np.random.default_rng(seed)
    assert_exact(np.clip(rng.normal(0, spread, (3, size)), -60, 60), *rng.uniform(-40, 0, (2, 4)))


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, -1, -1), (-1, -1, 1), (1, 1, -1), (1, -1, 0), (-1, 0, -1)])
def test_saturated_inputs_neither_overflow_nor_underflow(signs):
    assert_exact(np.outer(signs, np.full(333, 20.0)), np.array([0.0, -40, -40, -40]), np.array([-40.0, -40, -40, 0]))


def test_a_trellis_that_never_forgets_is_still_exact():
    llrs = np.vstack([np.random.default_rng(1).choice([-20.0, 20.0], (2, 2000)), np.zeros(2000)])
    assert_exact(llrs, np.array([0.0, -9, -9, -9]))


@pytest.mark.parametrize("size", [8000, 66_000])
def test_channel_data_in_long_blocks(size):
    assert_exact(np.random.default_rng(1).normal([[4], [6], [1.3]], [[2.8], [3.5], [1.6]], (3, size)))


def test_the_benchmark_baseline_computes_the_same_thing():
    llrs = np.random.default_rng(1).normal(0, 3, (3, 50))
    assert np.allclose(scalar_log_map(llrs), reference.bcjr(llrs, UNIFORM, UNIFORM)[0])


@pytest.mark.slow
@pytest.mark.parametrize("processor", OTHER_PROCESSORS)
def test_other_processors_are_exact_too(processor):
    script = (
        "import numpy as np; from decoder.vector.test_kernel import assert_exact\n"
        "for spread in (3, 1000): assert_exact(np.random.default_rng(1).normal(0, spread, (3, 501)).clip(-60, 60))\n"
        "assert_exact(np.random.default_rng(1).normal(0, 3, (3, 496)), permutors='qc')"
    )
    assert_runs_as_compiled_for(processor, script)
