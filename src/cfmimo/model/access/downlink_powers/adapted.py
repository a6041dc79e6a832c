"""The downlink powers that each kind of combiner has in its source."""

from cfmimo.model.arrays import FloatArray, quotient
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
