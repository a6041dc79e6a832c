"""From channels to their estimates: the paper's eqs. (5) to (7).

Each of our schemes but ideal CSI matches the pilots, and then filters each pair's result. A filter
takes and gives (block, pair, antenna), with the estimated pairs in the order of `np.nonzero`.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from cfmimo.model.arrays import (
    Basis,
    Blocks,
    BoolArray,
    ComplexArray,
    Covariances,
    FloatArray,
    IntArray,
    hermitian,
    to_beams,
)
from cfmimo.model.estimation.bases import beam_basis
from cfmimo.model.properties import NOTHING, Property


def received_pilots(channels: Blocks, pilot: IntArray, noise: ComplexArray) -> ComplexArray:
    """What each RU receives on each pilot: the field of eq. (5), correlated with that pilot.

    The result and `noise` are (block, ru, pilot, antenna). A UE with pilot −1 is silent.
    """
    sends = pilot == np.arange(noise.shape[2])[:, None]
    return sends @ channels + noise


def pilot_matching(received: ComplexArray, pilot: IntArray) -> Blocks:
    """Each UE's channel plus those of the UEs on its pilot, plus noise: eq. (6)."""
    return received[:, :, pilot]


def _times(matrices: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    """Each pair's matrix (pair, out, in) times its vectors (block, pair, in)."""
    return (matrices @ vectors.transpose(1, 2, 0)).transpose(2, 0, 1)


class Filter(Protocol):
    """A linear map from each pair's matched pilot to its estimate."""

    def __call__(self, matched: ComplexArray) -> ComplexArray: ...

    def factors(self) -> list[ComplexArray]:
        """The same map as matrices (pair, out, in), which are applied in turn."""


class OntoSubspace(NamedTuple):
    """Subspace projection, eq. (7): ĥ = FFᴴĥ_pm, for a basis F (pair, antenna, column)."""

    basis: Basis

    def __call__(self, matched: ComplexArray) -> ComplexArray:
        return _times(self.basis, _times(hermitian(self.basis), matched))

    def factors(self) -> list[ComplexArray]:
        basis = self.basis.astype(complex)
        if 2 * basis.shape[2] > basis.shape[1]:  # one square matrix is then the shorter way
            return [basis @ hermitian(basis)]
        return [hermitian(basis), basis]


class OntoDftColumns(NamedTuple):
    """Eq. (7) where F holds the DFT columns that a mask (pair, column) selects."""

    selected: BoolArray

    def __call__(self, matched: ComplexArray) -> ComplexArray:
        return np.fft.fft(self.selected * to_beams(matched, axis=2), axis=2, norm="ortho")

    def factors(self) -> list[ComplexArray]:
        return OntoSubspace(beam_basis(self.selected)).factors()


class Linear(NamedTuple):
    """ĥ = Wĥ_pm, for any matrices W (pair, antenna, antenna)."""

    matrices: ComplexArray

    def __call__(self, matched: ComplexArray) -> ComplexArray:
        return _times(self.matrices, matched)

    def factors(self) -> list[ComplexArray]:
        return [self.matrices]


class Unfiltered:
    """ĥ = ĥ_pm."""

    def __call__(self, matched: ComplexArray) -> ComplexArray:
        return matched

    def factors(self) -> list[ComplexArray]:
        return []


class Csi(NamedTuple):
    """How a scheme estimates the channels, and what it knows of its errors."""

    estimated: BoolArray  # (ru, ue): the pairs that get an estimate. The others have ĥ = 0
    filter: Filter | None  # None for ideal CSI, and beside an `estimator`
    errors: Covariances  # of h − ĥ
    floor: ComplexArray | None = None  # (ru, antenna, antenna), of UEs without a covariance
    assumed: Covariances | None = None  # of h, where the filter rests on them
    properties: Property = NOTHING
    # A user's, from the received pilots and the name of their batch to all estimates.
    estimator: Callable[[ComplexArray, str], Blocks] | None = None
    # Of the part of h that ages, as the scheme knows them. None if it knows h at all times.
    scattered: Covariances | None = None

    def stating(self, more: Property) -> "Csi":
        return self._replace(properties=self.properties | more)


def batch_name(index: int, tuning: bool = False) -> str:
    """It keys the random numbers that a user's estimator gets for the batch."""
    return f"{'tuning' if tuning else 'data'} {index}"


def estimate_channels(
    csi: Csi, channels: Blocks, received: ComplexArray, pilot: IntArray, batch: str
) -> Blocks:
    """The scheme's estimates ĥ. Only ideal CSI looks at the channels."""
    if csi.estimator:
        return csi.estimator(received, batch)
    if csi.filter is None:
        return channels * csi.estimated[..., None]
    matched = pilot_matching(received, pilot)
    estimates = np.zeros(channels.shape, complex)
    estimates[:, csi.estimated] = csi.filter(matched[:, csi.estimated])
    return estimates


def filter_matrices(csi: Csi, pairs: BoolArray, antennas: int) -> ComplexArray:
    """W (pair, M, M) with ĥ = Wĥ_pm, for some of the pairs (ru, ue) that a scheme estimates."""
    shape = antennas, csi.estimated.sum(), antennas
    unit_vectors = np.broadcast_to(np.eye(antennas, dtype=complex)[:, None], shape)
    filter_ = Unfiltered() if csi.filter is None else csi.filter
    return filter_(unit_vectors).transpose(1, 2, 0)[pairs[csi.estimated]]


def direct_parts(
    csi: Csi, filters: ComplexArray, means: ComplexArray, ues: IntArray, pilot: IntArray
) -> ComplexArray:
    """What some pairs' estimates hold of each UE's direct path, but for its phase: (pair, ue, M).

    Each pair has its filter W, the `means` (ue, M) at its RU, and its UE.
    """
    if Property.KNOWS_DIRECT_PATHS in csi.properties:
        return means * (ues[:, None] == np.arange(len(pilot)))[..., None]
    return means @ filters.swapaxes(1, 2) * (pilot[ues, None] == pilot)[..., None]


def has_estimate(estimates: Blocks) -> BoolArray:
    """The pairs (ru, ue) whose estimate is not 0 in all blocks. The first block settles most."""
    found: BoolArray = estimates[0].any(axis=2)
    found[~found] = estimates[:, ~found].any(axis=(0, 2))
    return found


def white_covariances(gain: FloatArray, antennas: int) -> Covariances:
    """gain·I, which stands in where only a channel's gain (ru, ue) is known."""
    return lambda ru: gain[ru, :, None, None].astype(complex) * np.eye(antennas)


def taken_as_exact(estimated: BoolArray, filter_: Filter | None, known: Covariances) -> Csi:
    """A scheme that takes its estimates for exact. The error of another pair is its channel."""

    def errors(ru: int) -> ComplexArray:
        return known(ru) * ~estimated[ru, :, None, None]

    return Csi(estimated, filter_, errors, properties=Property.LINEAR, scattered=known)


def aged_errors(csi: Csi, correlation: float, ru: int) -> ComplexArray:
    """ρ²C + (1 − ρ²)R at one RU: the errors of ρĥ, once the channels correlate by ρ with h."""
    errors = csi.errors(ru)
    if correlation == 1 or csi.scattered is None:
        return errors
    lost = (1 - correlation**2) * csi.estimated[ru, :, None, None]
    return (1 - lost) * errors + lost * csi.scattered(ru)
