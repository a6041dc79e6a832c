"""Rates for channels and estimates that a user brings."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfmimo.errors import InputError
from cfmimo.model.access.downlink_powers.adapted import adapted_powers
from cfmimo.model.access.powers import downlink_powers
from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, FloatArray, hermitian
from cfmimo.model.csi.estimates import Csi
from cfmimo.model.csi.exact import taken_as_exact, white_covariances
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.checks import error_array, link_arrays
from cfmimo.model.link.combiner import Function, chosen_combiner
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.downlink import Precoders
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Given
from cfmimo.model.link.uplink import uplink_rates


def _check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} = {value!r}: it must be one of {', '.join(choices)}")


def _has_estimate(estimates: Blocks) -> BoolArray:
    """The pairs (ru, ue) whose estimate is not 0 in all blocks. The first block settles most."""
    found: BoolArray = estimates[0].any(axis=2)
    found[~found] = estimates[:, ~found].any(axis=(0, 2))
    return found


def _given_csi(
    estimates: Blocks, errors: ArrayLike | None, read: BoolArray, gain: FloatArray
) -> Csi:
    """What a combiner that reads these pairs' estimates knows. One that it ignores is an error."""
    estimated = read & _has_estimate(estimates)
    if errors is None:
        return taken_as_exact(estimated, None, white_covariances(gain, estimates.shape[3]))
    given = error_array(errors, estimates.shape[1:], gain)

    def at(ru: int) -> ComplexArray:
        if read[ru].all():
            return given[ru]
        ignored = estimates[:, ru, ~read[ru]].transpose(1, 2, 0).astype(complex)
        found = given[ru].copy()
        found[~read[ru]] += ignored @ hermitian(ignored) / len(estimates)
        return found

    return Csi(estimated, None, at)


def link_rates(
    channels: ArrayLike,
    estimates: ArrayLike,
    errors: ArrayLike | None,
    serves: ArrayLike,
    gain: ArrayLike,
    *,
    link: str = "uplink",
    combiner: str | Function,
    bound: str = "genie",
    ru_power: float = 1,
) -> FloatArray:
    """The rate (K,) of each UE in bit/symbol, before the pilots' overhead.

    `channels` and `estimates` are (T, L, K, M) at unit noise, with the UEs' powers in them. An
    estimate is 0 where an RU has none. `errors` (L, K, M, M) is the covariance of their
    difference, for MMSE estimates. Pass None for any other kind: the combiner then takes each
    estimate as exact and a missing one as white noise, and `achievable` stays a true bound.
    `serves` is (L, K) bool and `gain` (L, K) is SNR·β. A UE that no RU serves is silent and gets 0.

    `link` is "uplink" or "downlink", and `bound` is "genie" or "achievable". `combiner` is a name
    that `rates.combiner` takes, or a function (estimates, knowledge). `ru_power` is an RU's
    downlink budget in units of a UE's power; the two-stage "paper", "coloured" and "overhearing"
    limit the sum instead. Wrong shapes, non-finite values and unknown names raise
    InputError.
    """
    _check_choice("link", link, ("uplink", "downlink"))
    _check_choice("bound", bound, ("genie", "achievable"))
    if not callable(combiner):
        _check_choice("combiner", combiner, COMBINERS)
    chosen = chosen_combiner(combiner)
    if not isinstance(ru_power, Real) or not 0 < ru_power < math.inf:
        raise InputError(f"ru_power = {ru_power!r}: it must be a finite number above 0")
    channels, estimates, serves, gain = link_arrays(channels, estimates, serves, gain)
    if channels.ndim != 4 or not channels.shape[0] or not channels.shape[3]:
        raise InputError(f"channels must be (T, L, K, M) with T, M ≥ 1, not {channels.shape}")
    if bound == "achievable" and len(channels) < 2:
        raise InputError("bound = 'achievable' needs at least two realizations, and at best 100")
    for name, values in (("channels", channels), ("estimates", estimates)):
        if not all(np.isfinite(np.vdot(one, one)) or np.isfinite(one).all() for one in values):
            raise InputError(f"{name} must be finite, but hold NaN or infinity")
    read = chosen.pairs_read(serves)
    csi = _given_csi(estimates, errors, read, gain)
    if not serves.any():
        return np.zeros(serves.shape[1])
    knowledge = knowledge_of(csi, serves, gain, channels.shape[3])
    try:
        with np.errstate(all="ignore"):
            sent = fastest_transmission(chosen, knowledge, Given(channels, estimates, read))
            if link == "uplink":
                rates = uplink_rates(sent, bound, exact_errors=errors is not None)
            else:
                precoders = Precoders(sent)
                limits: dict[str, Any] = {
                    "kind": chosen.kind,
                    "serves": serves,
                    "ru_power": float(ru_power),
                }
                powers = downlink_powers(adapted_powers, gain, precoders, **limits)
                rates = precoders.rates(powers, bound).rate
    except np.linalg.LinAlgError:
        rates = np.array(np.nan)
    if not np.isfinite(rates).all():
        raise InputError(
            "the rates are not finite: scale channels, estimates and errors to unit noise"
        )
    return rates
