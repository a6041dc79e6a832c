"""Combiners. The table gives `rates.combiner` its choices.

A combiner is a function (estimates, knowledge) that returns vectors: see `link.combiner`.
"""

from collections.abc import Callable

import numpy as np

from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, hermitian
from cfmimo.model.choices import Choices, declare
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.solving import solve_over_noise

_ROUNDING = 1e-10  # of the largest singular value. Smaller ones count as 0


def two_stage_vectors(
    estimates: ComplexArray, serves: BoolArray, noise: ComplexArray
) -> ComplexArray:
    """Local LMMSE vectors, times the optimal weights over the cluster.

    `noise` is each RU's covariance of all but the estimates of its own UEs. It is
    (ru, antenna, antenna), or has a first axis of blocks too.

    The scale is the MMSE estimate's, which keeps vᴴĥ near 1. It changes no SINR, but the
    achievable rate counts every fluctuation of vᴴh as noise.
    """
    vectors = np.zeros_like(estimates, complex)
    for ru, served in enumerate(serves):
        known = estimates[:, ru, served].swapaxes(1, 2)
        local = solve_over_noise(known @ hermitian(known), noise[..., ru, :, :], known)
        vectors[:, ru, served] = local.swapaxes(1, 2)
    for ue in np.flatnonzero(serves.any(axis=0)):
        cluster = np.flatnonzero(serves[:, ue])
        v = vectors[:, cluster, ue]
        g = np.einsum("tcm,tckm->tck", v.conj(), estimates[:, cluster]) * serves[cluster]
        loading = np.vecdot(v, np.matvec(noise[..., cluster, :, :], v)).real
        loading[loading == 0] = 1  # a zero estimate gets no weight
        covariance = g @ hermitian(g) + loading[..., None] * np.eye(len(cluster))
        vectors[:, cluster, ue] = np.linalg.solve(covariance, g[:, :, ue, None]) * v
    return vectors


@declare(reads="served", kind="two_stage")
def paper(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """The paper's receiver, which takes the UEs that an RU does not serve for white noise."""
    noise = knowledge.white_noise[:, None, None].astype(complex) * np.eye(knowledge.antennas)
    return two_stage_vectors(estimates, knowledge.serves, noise)


@declare(reads="served", kind="two_stage")
def coloured(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """The paper's receiver with covariances in place of white noise.

    Z = I + floor + Σ_{active, not served} R_j + Σ_{served} C_j takes the place of σ²I.
    """
    return two_stage_vectors(estimates, knowledge.serves, knowledge.total_noise)


@declare(kind="two_stage")
def overhearing(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """The coloured combiner that also cancels the UEs that an RU hears but does not serve.

    Z = I + floor + Σ_active C_j + Σ_{active, not served} ĥ_j ĥ_jᴴ is new in each block. The local
    vectors are those of `l_mmse`, and an RU forwards no more than under the paper's combiner.
    """
    overheard = estimates * (knowledge.active & ~knowledge.serves)[..., None]
    noise = knowledge.total_noise + overheard.swapaxes(2, 3) @ overheard.conj()
    return two_stage_vectors(estimates, knowledge.serves, noise)


def local_vectors(estimates: Blocks, knowledge: Knowledge, suppressed: BoolArray) -> Blocks:
    """v_ℓk = (Σ_i (ĥ_ℓi ĥ_ℓiᴴ + C_ℓi) + I)⁻¹ ĥ_ℓk, over the UEs i in suppressed[ℓ]."""
    vectors = np.zeros(estimates.shape, complex)
    for ru, (served, ues) in enumerate(zip(knowledge.serves, suppressed, strict=True)):
        known = estimates[:, ru, ues].swapaxes(1, 2)
        wanted = estimates[:, ru, served].swapaxes(1, 2)
        solved = solve_over_noise(known @ hermitian(known), knowledge.noise(ru, ues), wanted)
        vectors[:, ru, served] = solved.swapaxes(1, 2)
    return vectors


@declare(reads="served", kind="distributed")
def maximum_ratio(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """MR: each RU's vector is its estimate."""
    return estimates


@declare(reads="served", kind="distributed")
def local_partial_mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """LP-MMSE: each RU suppresses the UEs that it serves."""
    return local_vectors(estimates, knowledge, knowledge.serves)


@declare(kind="distributed", weighs_against="all")
def local_mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """L-MMSE: each RU suppresses all UEs."""
    everyone = np.broadcast_to(knowledge.active, knowledge.serves.shape)
    return local_vectors(estimates, knowledge, everyone)


def central_vectors(
    estimates: ComplexArray,
    serves: BoolArray,
    suppressed: BoolArray,
    noise: Callable[[int, int], ComplexArray],
) -> ComplexArray:
    """v_k = (Σ_i ĥ_i ĥ_iᴴ + blockdiag_ℓ noise(ℓ, k))⁻¹ ĥ_k, over the UEs i in suppressed[k]."""
    realizations, *_, antennas = estimates.shape
    vectors = np.zeros_like(estimates, complex)
    for ue in np.flatnonzero(serves.any(axis=0)).tolist():
        cluster = np.flatnonzero(serves[:, ue])
        stacked = estimates[:, cluster].swapaxes(2, 3).reshape(realizations, -1, serves.shape[1])
        known = stacked[:, :, suppressed[ue]]
        covariance = known @ hermitian(known)
        for index, ru in enumerate(cluster.tolist()):
            block = slice(index * antennas, (index + 1) * antennas)
            covariance[:, block, block] += noise(ru, ue)
        solved = np.linalg.solve(covariance, stacked[:, :, ue, None])
        vectors[:, cluster, ue] = solved.reshape(realizations, -1, antennas)
    return vectors


@declare(kind="central")
def partial_rzf(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """P-RZF, partial regularized zero-forcing: P-MMSE that ignores the estimation errors."""
    noise = np.eye(knowledge.antennas, dtype=complex)
    return central_vectors(estimates, knowledge.serves, knowledge.neighbours, lambda *_: noise)


@declare(kind="central")
def zero_forcing(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """ZF: P-RZF without its regularization, v_k = (Σ_i ĥ_i ĥ_iᴴ)⁺ ĥ_k.

    The pseudo-inverse also covers fewer antennas than UEs, and UEs with the same estimate.
    """
    blocks, _, ues, antennas = estimates.shape
    vectors = np.zeros_like(estimates, complex)
    for ue in np.flatnonzero(knowledge.active):
        cluster, nulled = knowledge.serves[:, ue], knowledge.neighbours[ue]
        stacked = estimates[:, cluster].swapaxes(2, 3).reshape(blocks, -1, ues)
        inverse = np.linalg.pinv(stacked[:, :, nulled], rtol=_ROUNDING)
        vectors[:, cluster, ue] = inverse[:, nulled[:ue].sum()].conj().reshape(blocks, -1, antennas)
    return vectors


@declare(kind="central")
def partial_mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """P-MMSE: a UE's cluster suppresses the UEs that have a serving RU in common with it."""

    def noise(ru: int, ue: int) -> ComplexArray:
        return knowledge.noise(ru, knowledge.neighbours[ue])

    return central_vectors(estimates, knowledge.serves, knowledge.neighbours, noise)


@declare(kind="central")
def mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    """Centralized MMSE: a UE's cluster suppresses all UEs."""
    everyone, noise = np.outer(knowledge.active, knowledge.active), knowledge.total_noise
    return central_vectors(estimates, knowledge.serves, everyone, lambda ru, _: noise[ru])


COMBINERS = Choices(
    {
        "paper": paper,
        "coloured": coloured,
        "mr": maximum_ratio,
        "lp_mmse": local_partial_mmse,
        "l_mmse": local_mmse,
        "p_rzf": partial_rzf,
        "p_mmse": partial_mmse,
        "mmse": mmse,
        "overhearing": overhearing,
        "zf": zero_forcing,
    },
    declarable={
        "kind": ("central", "distributed", "two_stage"),
        "reads": ("all", "served"),
        "weighs_against": ("neighbours", "all"),
    },
)
