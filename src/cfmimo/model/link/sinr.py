"""The uplink SINR of every UE, the paper's eq. (3)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cfmimo.errors import InputError
from cfmimo.model.arrays import FloatArray
from cfmimo.model.csi.exact import taken_as_exact, white_covariances
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.checks import link_arrays
from cfmimo.model.link.combiner import chosen_combiner
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Given
from cfmimo.model.link.uplink import received


def uplink_sinr(
    channels: ArrayLike, estimates: ArrayLike, serves: ArrayLike, gain: ArrayLike
) -> FloatArray:
    """The exact SINR (..., K) under local LMMSE combining with optimal cluster weights.

    `channels` and `estimates` are (..., L, K, M), scaled to unit noise; only the estimates of
    served pairs are read. `serves` is (L, K) bool and `gain` (L, K) is SNR·β. A UE that no RU
    serves is silent and has SINR 0. Wrong shapes or non-finite values raise InputError.
    """
    channels, estimates, serves, gain = link_arrays(channels, estimates, serves, gain)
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
