"""Downlink power rules. The table gives `rates.downlink_powers` its choices.

A rule is a function (gain, context) that returns mean powers in units of one UE's. Powers (ue,) are
spread over each cluster by `context.share`, and powers (ru, ue) are sent as they are.
`stages/rates.py` fills the context.
"""

import numpy as np

from cfmimo.model.access.balancing import balanced_powers
from cfmimo.model.access.max_min_per_ru import max_min_shares
from cfmimo.model.arrays import FloatArray, quotient
from cfmimo.model.choices import Choices, declare
from cfmimo.model.context import StepContext
from cfmimo.model.link.downlink import BY_DUALITY, root_gain_split

# The book's exponents υ and κ of a UE's gain, and of the largest share that one RU sends of it.
_GAIN_EXPONENT = 0.5
_SHARE_EXPONENT = 0.5


def adapted_powers(gain: FloatArray, context: StepContext) -> FloatArray | str:
    """Duality for two-stage vectors. For the others, the rules of Demir, Björnson and Sanguinetti.

    A distributed RU splits its budget in proportion to √β. Centralized vectors favour weak UEs,
    and leave room at the busiest RU of each cluster.
    """
    if context.kind == "two_stage":
        return BY_DUALITY
    serves = context.serves
    if context.kind == "distributed":
        return context.ru_power * root_gain_split(gain, serves)
    peak, total = context.share.max(axis=0), (gain * serves).sum(axis=0)
    weight = quotient(1, total**_GAIN_EXPONENT * peak**_SHARE_EXPONENT)
    load = serves @ (weight * peak)
    busiest = (serves * load[:, None]).max(axis=0)
    return context.ru_power * quotient(weight, busiest)


def equal_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """The same power for every UE, or with distributed vectors for every UE of an RU.

    Two-stage vectors get one UE's power each, and the others as much as the RUs' limit allows.
    """
    serves = context.serves
    if context.kind == "two_stage":
        return serves.any(axis=0).astype(float)
    if context.kind == "distributed":
        return context.ru_power * quotient(serves, serves.sum(axis=1, keepdims=True))
    return context.ru_power * quotient(np.ones(gain.shape[1]), context.share.sum(axis=1).max())


def max_min_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """One power for each UE, split by `context.share`, that maximises the least hardening SINR."""
    share, limit = context.share, context.ru_power

    def load(powers: FloatArray) -> float:
        return float((share @ powers).max() / limit)

    return balanced_powers(context.signal, context.interference, context.noise, load)


@declare(suits="distributed")
def max_min_per_ru(gain: FloatArray, context: StepContext) -> FloatArray:
    """Each RU's power for each UE that maximises the least hardening SINR."""
    limit = context.ru_power
    return limit * max_min_shares(np.sqrt(limit) * context.ru_mean, limit * context.ru_variance)


DOWNLINK_POWERS = Choices(
    {
        "adapted": adapted_powers,
        "equal": equal_powers,
        "max_min": max_min_powers,
        "max_min_per_ru": max_min_per_ru,
    },
    declarable={"needs": ("covariances",), "suits": ("central", "distributed", "two_stage")},
)
