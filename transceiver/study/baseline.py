"""What the kernel is measured against."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit
def _max_star(x: float, y: float) -> float:
    return max(x, y) + math.log1p(math.exp(-abs(x - y)))


@njit
def scalar_log_map(llrs: NDArray[np.float64]) -> NDArray[np.float64]:
    """The textbook BCJR of the component code: LLRs of a, b and p, shape (3, T), to extrinsic ones."""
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
