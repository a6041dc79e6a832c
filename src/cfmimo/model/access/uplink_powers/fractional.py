"""Fractional power control."""

import numpy as np

from cfmimo.model.arrays import FloatArray
from cfmimo.model.context import StepContext


def fractional_powers(gain: FloatArray, context: StepContext, *, exponent: float) -> FloatArray:
    """p_k = (min_i g_i / g_k)^exponent, where g_k sums the gains of k's cluster.

    The weakest active UE sends at full power, 1. An exponent of 1 makes all p_k·g_k equal.
    """
    total = np.where(context.serves, gain, 0).sum(axis=0)
    heard, powers = total > 0, np.ones(len(total))
    powers[heard] = (total[heard].min(initial=np.inf) / total[heard]) ** exponent
    return powers
