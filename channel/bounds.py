"""What no code of a given length can beat."""

import math


def normal_approximation(information_bits: float, symbols: float, capacity: float, dispersion: float) -> float:
    """The least block error rate of k bits in n symbols: Q((nC - k + log2(n)/2) / √(nV)).

    Polyanskiy, Poor and Verdú, "Channel coding rate in the finite blocklength regime", 2010.
    """
    margin = symbols * capacity - information_bits + math.log2(symbols) / 2
    return 0.5 * math.erfc(margin / math.sqrt(2 * symbols * max(dispersion, 1e-300)))
