"""A combiner at work on the blocks, and what its vectors pick up of each UE's channel."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, FloatArray, abs_squared, hermitian
from cfmimo.model.link.bounds import Received, received_through
from cfmimo.model.link.combiner import Combiner
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.moments import Moments, local_gains, sample_moments
from cfmimo.model.link.realizations import Realizations

MOST_KEPT_BYTES = 2**28


class Batch(Protocol):
    """A few blocks, with their channels h, estimates ĥ and vectors v. Silent UEs have h = 0."""

    def gains(self) -> ComplexArray:
        """Σ_ℓ v_ℓkᴴ h_ℓj, as (block, k, j)."""

    def estimated_gains(self) -> ComplexArray:
        """The gains through the estimates in place of the channels."""

    def norms(self) -> FloatArray:
        """‖v_ℓk‖², as (block, ru, ue)."""

    def noise_through(self, covariance: ComplexArray) -> FloatArray:
        """Σ_ℓ v_ℓkᴴ Z_ℓ v_ℓk (block, ue), for a covariance Z (ru, antenna, antenna)."""

    def uplink(self) -> Received:
        """What the vectors give each UE's decoder as combiners."""

    def downlink(self) -> Received:
        """What each UE receives if the vectors are precoders."""

    def scale(self, factors: np.ndarray) -> None:
        """Multiply the vectors by factors that broadcast to (block, ru, ue)."""


class Transmission(Protocol):
    combiner: Combiner
    knowledge: Knowledge
    realizations: Realizations

    def batches(self, keep: bool = False) -> Iterator[Batch]:
        """One pass over the blocks. With `keep`, the next pass reuses the vectors if they fit."""

    def moments(self, keep: bool = False) -> Moments:
        """Of each RU's own vectors, from one such pass."""


class PlainBatch:
    """A `Batch` as its formulas read."""

    def __init__(
        self, channels: Blocks, estimates: Blocks, vectors: Blocks, serves: BoolArray
    ) -> None:
        self.channels, self.estimates, self.vectors = channels, estimates, vectors
        self._serves = serves

    def _gains_through(self, channels: Blocks) -> ComplexArray:
        blocks, _, ues, _ = channels.shape
        gains = np.zeros((blocks, ues, ues), complex)
        for ru, served in enumerate(self._serves):
            gains[:, served] += local_gains(self.vectors, channels, ru, served)
        return gains * self._serves.any(axis=0)

    def gains(self) -> ComplexArray:
        return self._gains_through(self.channels)

    def estimated_gains(self) -> ComplexArray:
        return self._gains_through(self.estimates)

    def norms(self) -> FloatArray:
        norms = np.zeros(self.vectors.shape[:3])
        norms[:, self._serves] = abs_squared(self.vectors[:, self._serves]).sum(axis=2)
        return norms

    def noise_through(self, covariance: ComplexArray) -> FloatArray:
        return np.vecdot(self.vectors, self.vectors @ covariance.swapaxes(1, 2)).real.sum(axis=1)

    def uplink(self) -> Received:
        return received_through(self.gains(), self.norms().sum(axis=1))

    def downlink(self) -> Received:
        return received_through(hermitian(self.gains()), 1.0)

    def scale(self, factors: np.ndarray) -> None:
        self.vectors = self.vectors * factors[..., None]


class PlainTransmission:
    """A `Transmission` that is right for any combiner, pilots, clusters and channels."""

    def __init__(
        self, combiner: Combiner, knowledge: Knowledge, realizations: Realizations
    ) -> None:
        self.combiner, self.knowledge, self.realizations = combiner, knowledge, realizations
        self._kept: list[ComplexArray] = []  # the served pairs' vectors of the first batches

    def batches(self, keep: bool = False) -> Iterator[PlainBatch]:
        serves = self.knowledge.serves
        for index, (channels, estimates) in enumerate(self.realizations.batches()):
            if index < len(self._kept):
                vectors = np.zeros(channels.shape, complex)
                vectors[:, serves] = self._kept[index]
            else:
                vectors = self.combiner.vectors(estimates, self.knowledge)
                if keep and sum(kept.nbytes for kept in self._kept) < MOST_KEPT_BYTES:
                    self._kept.append(vectors[:, serves])
            yield PlainBatch(channels, estimates, vectors, serves)

    def moments(self, keep: bool = False) -> Moments:
        each = ((batch.vectors, batch.channels) for batch in self.batches(keep))
        return sample_moments(each, self.knowledge.serves)
