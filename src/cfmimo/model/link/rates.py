"""Rates and SINRs for channels and estimates that a user brings."""

from __future__ import annotations

import math
import warnings
from numbers import Real
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from cfmimo.errors import InputError, check_choice
from cfmimo.model import checks
from cfmimo.model.access.downlink_powers import adapted_powers
from cfmimo.model.access.powers import downlink_powers
from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, FloatArray, hermitian
from cfmimo.model.choices import facts_of
from cfmimo.model.csi.estimates import Csi, has_estimate, taken_as_exact, white_covariances
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.bounds import Bound
from cfmimo.model.link.combiner import (
    Function,
    Fusion,
    assumed_kind,
    check_fusion,
    chosen_combiner,
)
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.downlink import Precoders
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Given
from cfmimo.model.link.uplink import received, uplink_rates
from cfmimo.model.properties import RAYLEIGH, Property

# What `link_rates` takes its arrays to be. A caller who gives errors vouches for MMSE estimates.
_OF_ANY_ARRAYS = Property.INDEPENDENT_RUS
_OF_MMSE_ESTIMATES = RAYLEIGH | Property.MMSE


def _link_arrays(
    channels: ArrayLike, estimates: ArrayLike, serves: ArrayLike, gain: ArrayLike
) -> tuple[ComplexArray, ComplexArray, BoolArray, FloatArray]:
    """All but the finiteness of `channels` and `estimates`, which takes long to search."""
    channels = checks.stacked("channels holds", channels, "L", "K", "M")
    estimates = checks.stacked("estimates holds", estimates, "L", "K", "M")
    if estimates.shape != channels.shape:
        shapes = f"{channels.shape} and {estimates.shape}"
        raise InputError(f"channels and estimates must share a shape (..., L, K, M), not {shapes}")
    rus, ues = channels.shape[-3:-1]
    serves = checks.shaped("serves holds", serves, L=rus, K=ues)
    gain = checks.shaped("gain holds", gain, L=rus, K=ues)
    if not np.isin(serves, (0, 1)).all():
        raise InputError("serves must hold only True and False")
    if gain.dtype.kind not in "iuf" or not np.all(np.isfinite(gain) & (gain >= 0)):
        raise InputError("gain must be real, finite and not negative: it is SNR·β, not in dB")
    return channels, estimates, serves.astype(bool), gain.astype(float)


def _given_csi(
    estimates: Blocks, errors: ArrayLike | None, read: BoolArray, gain: FloatArray
) -> Csi:
    """What a combiner that reads these pairs' estimates knows. One that it ignores is an error."""
    estimated = read & has_estimate(estimates)
    if errors is None:
        return taken_as_exact(estimated, None, white_covariances(gain, estimates.shape[3]))
    _, rus, ues, antennas = estimates.shape
    given = checks.shaped("errors holds", errors, L=rus, K=ues, M=antennas, M2=antennas)
    given = checks.errors("errors", given, gain)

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
    fusion: str = "lsfd",
) -> FloatArray:
    """The rate (K,) of each UE in bit/symbol, before the pilots' overhead.

    `channels` and `estimates` are (T, L, K, M) at unit noise, with the UEs' powers in them. An
    estimate is 0 where an RU has none. `errors` (L, K, M, M) is the covariance of their
    difference, for MMSE estimates. Pass None for any other kind: the combiner then takes each
    estimate as exact and a missing one as white noise, and `achievable` stays a true bound.
    `serves` is (L, K) bool and `gain` (L, K) is SNR·β. A UE that no RU serves is silent and gets 0.

    `link` is "uplink" or "downlink", and `bound` is "genie", "achievable" or "hardening".
    `combiner` is a name that `rates.combiner` takes, or a function (estimates, knowledge),
    which should `declare` its kind.
    `ru_power` is an RU's downlink budget in units of a UE's power; the two-stage "paper",
    "coloured" and "overhearing" limit the sum instead. `fusion` is "lsfd", "sum" or "best_ru", for
    a distributed combiner. Wrong shapes, non-finite values and unknown names raise InputError.
    """
    check_choice("link", link, ("uplink", "downlink"))
    check_choice("bound", bound, get_args(Bound))
    check_choice("fusion", fusion, get_args(Fusion))
    if not callable(combiner):
        check_choice("combiner", combiner, COMBINERS)
    chosen = chosen_combiner(combiner, fusion=fusion)
    check_fusion("fusion", fusion, link, chosen.function.__name__, chosen.kind)
    if not isinstance(ru_power, Real) or not 0 < ru_power < math.inf:
        raise InputError(f"ru_power = {ru_power!r}: it must be a finite number above 0")
    channels, estimates, serves, gain = _link_arrays(channels, estimates, serves, gain)
    if channels.ndim != 4 or not channels.shape[0] or not channels.shape[3]:
        raise InputError(f"channels must be (T, L, K, M) with T, M ≥ 1, not {channels.shape}")
    if bound != "genie" and len(channels) < 2:
        raise InputError(f"bound = {bound!r} needs at least two realizations, and at best 100")
    for name, values in (("channels", channels), ("estimates", estimates)):
        if not all(np.isfinite(np.vdot(one, one)) or np.isfinite(one).all() for one in values):
            raise InputError(f"{name} must be finite, but hold NaN or infinity")
    read = chosen.pairs_read(serves)
    csi = _given_csi(estimates, errors, read, gain)
    if not serves.any():
        return np.zeros(serves.shape[1])
    knowledge = knowledge_of(csi, serves, gain, channels.shape[3])
    stated = _OF_ANY_ARRAYS if errors is None else _OF_MMSE_ESTIMATES
    try:
        with np.errstate(all="ignore"):
            sent = fastest_transmission(chosen, knowledge, Given(channels, estimates, read, stated))
            if link == "uplink":
                rates = uplink_rates(sent, bound)
            else:
                precoders = Precoders(sent)
                powers = downlink_powers(adapted_powers, gain, precoders, float(ru_power))
                rates = precoders.rates(powers, bound).rate
    except np.linalg.LinAlgError:
        rates = np.array(np.nan)
    if not np.isfinite(rates).all():
        raise InputError(
            "the rates are not finite: scale channels, estimates and errors to unit noise"
        )
    if "kind" not in facts_of(chosen.function):
        warnings.warn(assumed_kind(chosen.function.__name__), stacklevel=2)
    return rates


def uplink_sinr(
    channels: ArrayLike, estimates: ArrayLike, serves: ArrayLike, gain: ArrayLike
) -> FloatArray:
    """The exact SINR (..., K) under local LMMSE combining with optimal cluster weights.

    `channels` and `estimates` are (..., L, K, M), scaled to unit noise; only the estimates of
    served pairs are read. `serves` is (L, K) bool and `gain` (L, K) is SNR·β. A UE that no RU
    serves is silent and has SINR 0. Wrong shapes or non-finite values raise InputError.
    """
    channels, estimates, serves, gain = _link_arrays(channels, estimates, serves, gain)
    *batch, rus, ues, antennas = channels.shape
    if not (channels.size and serves.any()):
        return np.zeros((*batch, ues))
    channels, estimates = (array.reshape(-1, rus, ues, antennas) for array in (channels, estimates))
    csi = taken_as_exact(serves, None, white_covariances(gain, antennas))
    knowledge, given = knowledge_of(csi, serves, gain, antennas), Given(channels, estimates, serves)
    with np.errstate(all="ignore"):
        terms = received(fastest_transmission(chosen_combiner("paper"), knowledge, given))
        sinr = terms.sinr()
    if not np.isfinite(sinr + terms.disturbance).all():  # far cheaper than to search the inputs
        name = "estimates" if np.isfinite(channels).all() else "channels"
        raise InputError(f"{name} must be finite and of moderate size, but the SINR is not finite")
    return sinr.reshape(*batch, ues)
