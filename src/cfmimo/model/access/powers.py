"""Calling a power rule, and holding what it returns to the limits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import FloatArray, read_only
from cfmimo.model.context import OnDemand, StepContext
from cfmimo.model.link.downlink import BY_DUALITY, Precoders

Rule = Callable[[FloatArray, StepContext], Any]
_ROUNDING = 1 + 1e-6


def uplink_powers(rule: Rule, gain: FloatArray, **known: Any) -> FloatArray:
    """Each UE's share (ue,) of the full power. `known` fills the rule's context."""
    given = rule(read_only(gain), StepContext(**known))
    powers = checks.reals(f"{rule.__name__} returned", given, ue=gain.shape[1])
    if (wrong := (powers < 0) | (powers > _ROUNDING)).any():
        raise InputError(
            f"{rule.__name__} returned the power {powers[wrong][0]:g}. It must return shares of "
            "the full power, from 0 to 1."
        )
    return np.minimum(powers, 1)


def downlink_powers(
    rule: Rule, gain: FloatArray, precoders: Precoders, ru_power: float, **known: Any
) -> FloatArray | str:
    """The mean powers (ru, ue), or `BY_DUALITY`. `known` fills the rule's context.

    No RU may send more than `ru_power`. Two-stage vectors may share the UEs' total power instead.
    """
    name, (rus, ues), share = rule.__name__, gain.shape, OnDemand(lambda: precoders.share)
    kind, serves = precoders.sent.combiner.kind, precoders.sent.knowledge.serves
    context = StepContext(**known | {"serves": serves}, kind=kind, ru_power=ru_power, share=share)
    given = rule(read_only(gain), context)
    if kind == "two_stage" and isinstance(given, str) and given == BY_DUALITY:
        return BY_DUALITY
    is_by_ru = (array := checks.as_numbers(given)) is not None and array.ndim == 2
    axes = {"ru": rus, "ue": ues} if is_by_ru else {"ue": ues}
    powers = checks.reals(f"{name} returned", given, **axes)
    if (wrong := (powers < 0) | np.isinf(powers)).any():
        raise InputError(f"{name} returned the power {powers[wrong][0]:g}.")
    powers = powers * (serves if is_by_ru else precoders.share)
    shares_the_total = kind == "two_stage" and powers.sum() <= _ROUNDING * serves.any(axis=0).sum()
    if not shares_the_total and (most := powers.sum(axis=1).max()) > _ROUNDING * ru_power:
        raise InputError(
            f"{name} returned powers with which an RU sends {most:.4g}, above its limit of "
            f"{ru_power:.4g}, which is context.ru_power."
        )
    return powers
