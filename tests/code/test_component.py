import numpy as np
import pytest
from helpers import counts, simulate
from reference import component_parity

from transceiver import Code, UsageError, encode, run_link
from transceiver.code.permutors import permutors


@pytest.mark.parametrize("component", ["3/2/1", "7/5/1", "6/2/7", "13/15/17", "1/16/13", "23/35/27", "30/1/3"])
def test_generated_encoders_equal_the_plain_recursion(component):
    code = Code(block_size=50, component=component)
    u, v1, v2 = encode(np.random.default_rng(1).integers(0, 2, (4, 50)), code).transpose(1, 0, 2)
    p0, p1, p2 = permutors(code)
    earlier_v1, earlier_v2 = (np.vstack([np.zeros((1, 50), np.uint8), v[:-1]]) for v in (v1, v2))
    assert np.array_equal(v1.ravel(), component_parity(u.ravel(), earlier_v2[:, p2].ravel(), code.component))
    assert np.array_equal(v2.ravel(), component_parity(u[:, p0].ravel(), earlier_v1[:, p1].ravel(), code.component))


def test_the_lowest_bit_is_the_present():
    """(1 + D) / (1 + D + D³) by long division."""
    parity = encode([1] + [0] * 15, Code(block_size=16, component=(0o3, 0o1, 0o13)))[0, 1]
    assert parity[:8].tolist() == [1, 0, 0, 1, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("component", "cause"),
    [
        ("1/5/6", "P lacks its lowest bit"),
        ("0/5/7", "U is zero"),
        ("1/0/7", "B is zero"),
        ("1/1/1", "1 states"),
        ("1/5/41", "32 states"),
        ("3/5/11", "common factor 3"),
        ("1/5/8", "octal"),
        ((1, 5), "three polynomials"),
    ],
)
def test_a_code_that_cannot_work_is_refused_with_the_reason(component, cause):
    with pytest.raises(UsageError, match=cause):
        Code(component=component)


@pytest.mark.slow
def test_a_float64_code_runs_a_link_and_repeats_from_its_config():
    run = run_link(block_size=496, window=6, component="1/13/15", permutors="qc", ebn0=2, fade=[(9, 2, 9)], blocks=40)
    assert (run.bit_errors, run.retransmissions, run.config["component"]) == (0, 1, "1/13/15")
    assert counts(simulate(**run.config)) == counts(run)
