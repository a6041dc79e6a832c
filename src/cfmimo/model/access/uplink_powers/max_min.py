"""Max-min fairness in the uplink."""

import numpy as np

from cfmimo.model.access.balancing import balanced_powers
from cfmimo.model.arrays import FloatArray
from cfmimo.model.context import StepContext


def max_min_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """The powers that maximise the least hardening SINR, with the combiners of full power."""
    return balanced_powers(context.signal, context.interference, context.noise, np.max)
