"""The eigenmodes of each pair's covariance, which is how a channel model's result is stored.

A channel is h = √(βM) Σ_i √share_i · basis_i · ν_i with independent ν_i ~ CN(0, 1).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import Basis, ComplexArray, FloatArray, IntArray, dft_matrix


class Modes(NamedTuple):
    basis: Basis  # (..., antenna, mode), strongest first
    share: FloatArray  # (..., mode), summing to 1
    rank: IntArray  # (...,), how many modes span the dominant subspace
    expected_rank: int  # what spread and array imply, without knowing the direction
    beam: IntArray | None  # (..., mode), the DFT column of each mode, if modes are DFT columns
    # (..., antenna), a Rician mean over √(βM). The modes then share the rest of the power.
    direct: ComplexArray | None = None


def dft_basis(beam: IntArray, share: FloatArray, antennas: int) -> Basis:
    """The basis of modes that are DFT columns. One without power is 0."""
    columns = dft_matrix(antennas).T.astype(np.complex64).take(beam, axis=0)
    columns[share == 0] = 0
    return columns.swapaxes(-1, -2)


def modes_holding(shares: FloatArray, power_share: float) -> IntArray:
    """The fewest of the falling `shares` (..., mode) that add up to `power_share`."""
    return (np.cumsum(shares, axis=-1)[..., :-1] < power_share).sum(axis=-1) + 1


def modes_of(roots_by_ru: Iterable[ComplexArray], like: Modes, power_share: float) -> Modes:
    """The modes of AAᴴ, for each RU's A (ue, antenna, column), which were made from `like`."""
    bases, powers = [], []
    for roots in roots_by_ru:
        vectors, singular_values, _ = np.linalg.svd(roots, full_matrices=False)
        bases.append(vectors.astype(np.complex64))
        powers.append(singular_values**2)
    share = np.array(powers) / np.sum(powers, axis=-1, keepdims=True)
    # A support of DFT beams is dominant as a whole, and keeps its dimension.
    rank = modes_holding(share, power_share) if like.beam is None else like.rank
    return Modes(np.array(bases), share, rank, like.expected_rank, None)


def mode_amplitudes(gain: FloatArray, share: FloatArray, antennas: int) -> FloatArray:
    """Standard deviation (..., mode) of each mode at unit noise, for gain = SNR·β (...,)."""
    return np.sqrt(antennas * gain[..., None] * share)
