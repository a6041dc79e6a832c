"""The eigenmodes of each pair's covariance, which is how a channel model's result is stored.

A channel is h = √(βM) Σ_i √share_i · basis_i · ν_i with independent ν_i ~ CN(0, 1).
"""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import Basis, FloatArray, IntArray


class Modes(NamedTuple):
    basis: Basis  # (..., antenna, mode), strongest first
    share: FloatArray  # (..., mode), summing to 1
    rank: IntArray  # (...,), how many modes span the dominant subspace
    expected_rank: int  # what spread and array imply, without knowing the direction
    beam: IntArray | None  # (..., mode), the DFT column of each mode, if modes are DFT columns


def modes_holding(shares: FloatArray, power_share: float) -> IntArray:
    """The fewest of the falling `shares` (..., mode) that add up to `power_share`."""
    return (np.cumsum(shares, axis=-1)[..., :-1] < power_share).sum(axis=-1) + 1


def mode_amplitudes(gain: FloatArray, share: FloatArray, antennas: int) -> FloatArray:
    """Standard deviation (..., mode) of each mode at unit noise, for gain = SNR·β (...,)."""
    return np.sqrt(antennas * gain[..., None] * share)
