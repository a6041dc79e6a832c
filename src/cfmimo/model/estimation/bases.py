"""From singular vectors to a subspace: its rank, its DFT columns, and the slots that miss it."""

from collections.abc import Sequence

import numpy as np

from cfmimo.model.arrays import (
    Basis,
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    abs_squared,
    column_power,
    dft_matrix,
    hermitian,
    to_beams,
)


def largest_gap_rank(singular: FloatArray) -> IntArray:
    """How many falling values (..., n) lie above the largest gap. The drop to 0 counts."""
    gaps = np.array(singular)
    gaps[..., :-1] -= singular[..., 1:]
    return gaps.argmax(axis=-1) + 1


def rank(basis: Basis) -> IntArray:
    return np.count_nonzero(abs_squared(basis).sum(axis=-2) > 0.5, axis=-1)


def leading(vectors: Basis, ranks: IntArray) -> Basis:
    """The first `ranks` (...,) columns of each basis, padded with zero columns to the widest."""
    widest = int(np.max(ranks, initial=1))
    return vectors[..., :widest] * (
        np.arange(min(widest, vectors.shape[-1])) < ranks[..., None, None]
    )


def joined(bases: Sequence[Basis]) -> Basis:
    """Stacks (n, M, column) of different widths as one, padded with zero columns."""
    widest = max(basis.shape[2] for basis in bases)
    stack = np.zeros((sum(map(len, bases)), bases[0].shape[1], widest), complex)
    start = 0
    for basis in bases:
        stack[start : start + len(basis), :, : basis.shape[2]] = basis
        start += len(basis)
    return stack


def principal_axes(y: ComplexArray) -> tuple[Basis, FloatArray]:
    """Left singular vectors (..., M, R) and falling singular values (..., R) of (..., M, S)."""
    if y.shape[-2] > y.shape[-1]:
        return np.linalg.svd(y, full_matrices=False)[:2]
    values, vectors = np.linalg.eigh(y @ hermitian(y))  # half the cost of an SVD
    return vectors[..., ::-1], np.sqrt(np.maximum(values[..., ::-1], 0))


def orthonormalise(columns: ComplexArray) -> Basis:
    """A basis of the span of any columns (..., M, n)."""
    peak = abs(columns).max(axis=-2, keepdims=True)  # a column's scale must not matter
    unit = columns / np.where(peak > 0, peak, 1)
    vectors, singular, _ = np.linalg.svd(unit, full_matrices=False)
    return leading(vectors, np.count_nonzero(singular > 1e-6 * singular[..., :1], axis=-1))


def dominant_subspace(covariance: ComplexArray, level: float, known_rank: int | None) -> Basis:
    """The leading eigenvectors of (U, M, M): `known_rank`, else those above `level`, or one."""
    values, vectors = np.linalg.eigh(covariance)
    if known_rank is None:
        ranks = np.maximum(np.count_nonzero(values > level, axis=1), 1)
    else:
        ranks = np.full(len(values), known_rank)
    return leading(vectors[..., ::-1], ranks)


def best_beams(basis: Basis) -> BoolArray:
    """The paper's eq. (15): as many DFT columns (..., M) as the rank, those nearest the span."""
    score = abs_squared(to_beams(basis, axis=-2)).sum(axis=-1)
    place = np.argsort(np.argsort(-score, axis=-1, kind="stable"), axis=-1)
    return place < rank(basis)[..., None]


def beam_basis(beams: BoolArray) -> Basis:
    """The DFT columns that a mask (..., M) selects."""
    counts = beams.sum(axis=-1)
    chosen_first = np.argsort(~beams, axis=-1, kind="stable")[..., : np.max(counts, initial=1)]
    return leading(dft_matrix(beams.shape[-1]).T[chosen_first].swapaxes(-1, -2), counts)


def outlier_slots(y: ComplexArray, basis: Basis) -> BoolArray:
    """The slots (..., S) of y (..., M, S) that lie far off the subspace.

    Far means twice the median slot's distance, and at least 1 % of the slot's own norm.
    The support of Ê cannot serve: under noise nearly all of its columns are non-zero.
    """
    total = column_power(y)
    off = total - column_power(hermitian(basis) @ y)
    ordered, slots = np.sort(off, axis=-1), off.shape[-1]
    twice_median = ordered[..., slots // 2, None] + ordered[..., (slots - 1) // 2, None]
    return off > np.maximum(2 * twice_median, 1e-4 * total)
