"""Max-min fairness in the downlink."""

from cfmimo.model.access.balancing import balanced_powers
from cfmimo.model.arrays import FloatArray
from cfmimo.model.context import StepContext


def max_min_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """The powers that maximise the least hardening SINR, with the busiest RU at its limit."""
    share, limit = context.share, context.ru_power

    def load(powers: FloatArray) -> float:
        return float((share @ powers).max() / limit)

    return balanced_powers(context.signal, context.interference, context.noise, load)
