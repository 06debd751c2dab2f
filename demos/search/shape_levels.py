"""Find the levels in channel/modulation/shaped.py: python demos/search/shape_levels.py

Each set climbs the gradient of its bit-by-bit capacity at one Es/N0, from levels at a Gaussian's quantiles.
"""

from statistics import NormalDist

import numpy as np

from channel import noise_variance
from channel.modulation.qam import Qam

for points, esn0_db in (16, 7), (64, 10), (256, 12), (256, 14), *((1024, db) for db in (16, 19, 22, 25, 28)):
    count = round(points**0.5) // 2
    levels = np.array([NormalDist().inv_cdf(0.5 + 0.47 * (i + 0.5) / count) for i in range(count)])

    def capacity(amplitudes, esn0_db=esn0_db):
        return Qam("", amplitudes).capacity(noise_variance(esn0_db))

    momentum = np.zeros(count)
    for step in range(200):
        here = capacity(levels)
        slope = np.array([capacity(levels + 1e-3 * unit) - here for unit in np.eye(count)])
        momentum = 0.8 * momentum + slope / np.linalg.norm(slope)
        levels = np.maximum.accumulate(np.abs(levels + 0.01 * 0.98**step * momentum))
    amplitudes = tuple(round(1000 * level / levels[-1]) for level in levels)
    share = capacity(amplitudes) / np.log2(1 + 10 ** (esn0_db / 10))
    print(f'    "{points}qam-{esn0_db}db": {amplitudes},  # {share:.1%}', flush=True)
