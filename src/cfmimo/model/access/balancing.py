"""The powers that maximise the least SINR, in either link."""

from collections.abc import Callable

import numpy as np

from cfmimo.model.arrays import FloatArray, quotient

_MOST_STEPS = 100_000
_TOLERANCE = 1e-7  # of the least SINR over the largest, between which the optimum lies


def balanced_powers(
    signal: FloatArray,
    interference: FloatArray,
    noise: FloatArray,
    load: Callable[[FloatArray], float],
) -> FloatArray:
    """The p (ue,) with load(p) = 1 that make all p·signal / (interference·p + noise) equal.

    `load` is the largest share of a limit that the powers use, and grows in proportion to them.
    A UE without any signal gets no power, since none would help it.
    """
    heard = signal > 0
    powers = heard.astype(float)
    if not heard.any():
        return powers
    powers /= load(powers)
    for _ in range(_MOST_STEPS):
        for_unit_sinr = quotient(interference @ powers + noise, signal)
        sinr = powers[heard] / for_unit_sinr[heard]
        if np.ptp(sinr) <= _TOLERANCE * sinr.max():
            break
        # Half a step also converges where two UEs would swap their powers for ever.
        powers = np.sqrt(powers * for_unit_sinr)
        powers /= load(powers)
    return powers
