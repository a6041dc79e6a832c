"""Uplink power rules. The table gives `rates.power_control` its names.

A rule is a function (gain, context) that returns each UE's share of the full power, for its data.
`stages/rates.py` fills the context. A number in place of a name is the exponent of `fractional`.
"""

import numpy as np

from cfmimo.model.access.balancing import balanced_powers
from cfmimo.model.arrays import FloatArray, quotient
from cfmimo.model.choices import Choices
from cfmimo.model.context import StepContext

_MOST_STEPS = 5000
_TOLERANCE = 1e-7  # the rise of the sum rate, in nats, below which the search stops


def fractional_powers(gain: FloatArray, context: StepContext, *, exponent: float) -> FloatArray:
    """Fractional power control: p_k = (min_i g_i / g_k)^exponent.

    g_k sums the gains of k's cluster, so the weakest active UE sends at full power, 1.
    An exponent of 1 makes all p_k·g_k equal. The minimum is over all UEs. Demir, Björnson and
    Sanguinetti's book takes it over those that share an RU with k, which gives larger powers.
    """
    total = np.where(context.serves, gain, 0).sum(axis=0)
    heard, powers = total > 0, np.ones(len(total))
    powers[heard] = (total[heard].min(initial=np.inf) / total[heard]) ** exponent
    return powers


def max_min_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """The powers that maximise the least hardening SINR, with the combiners of full power."""
    return balanced_powers(context.signal, context.interference, context.noise, np.max)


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


UPLINK_POWERS = Choices(
    {
        "fractional": fractional_powers,
        "max_min": max_min_powers,
        "max_sum": max_sum_powers,
    },
    declarable={"needs": ("covariances",)},
)
