"""The largest sum rate in the uplink."""

import numpy as np

from cfmimo.model.arrays import FloatArray, quotient
from cfmimo.model.context import StepContext

_MOST_STEPS = 5000
_TOLERANCE = 1e-7  # the rise of the sum rate, in nats, below which the search stops


def max_sum_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """A local maximum of Σ log(1 + SINR) in the hardening bound, by weighted MMSE from full power.

    Each step raises the sum, so the result is never below that of full power.
    """
    signal, interference, noise = context.signal, context.interference, context.noise
    powers, reached = np.ones(len(signal)), -np.inf
    for _ in range(_MOST_STEPS):
        wanted, disturbance = powers * signal, interference @ powers + noise
        weight = 1 + quotient(wanted, disturbance)
        if (total := np.log(weight).sum()) - reached < _TOLERANCE:
            break
        reached = total
        weighted = weight * quotient(wanted, (disturbance + wanted) ** 2)
        harm = weighted * signal + interference.T @ weighted
        powers = np.minimum(1, quotient(weight * weighted * signal, harm**2))
    return powers
