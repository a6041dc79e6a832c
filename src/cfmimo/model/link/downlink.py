"""The downlink: the uplink's vectors as precoders, with powers in units of one UE's."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    abs_squared,
    hermitian,
    quotient,
)
from cfmimo.model.link.bounds import (
    HardeningTerms,
    ergodic_rate,
    hardening_rate,
    hardening_terms,
    joined,
)
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.transmission import Batch, Transmission

# In place of powers: in each block, those that give each UE its uplink SINR.
BY_DUALITY = "duality"


class Downlink(NamedTuple):
    rate: FloatArray  # (ue,)
    transmit_power: FloatArray  # (ru,), the mean over the blocks


class TermsByRu(NamedTuple):
    """What UE k receives of UE j's data from RU ℓ at unit power: h_ℓkᴴ w_ℓj, as (ℓ, k, j)."""

    mean: ComplexArray
    variance: FloatArray


def terms_by_ru(sent: Transmission) -> TermsByRu:
    """They give the hardening bound under any powers (ru, ue), if the RUs fade independently."""
    if sent.combiner.kind != "distributed":
        raise InputError(
            "the terms of each RU need a distributed combiner, but this one is "
            f"{sent.combiner.kind}. Use context.signal, interference and noise."
        )
    serves, moments = sent.knowledge.serves, sent.moments()
    mean = np.zeros((*serves.shape, serves.shape[1]), complex)
    variance, power = np.zeros(mean.shape), moments.noise[:, None]
    mean[serves] = quotient(moments.mean.conj(), np.sqrt(power))
    variance[serves] = quotient(moments.variance, power)
    return TermsByRu(mean.swapaxes(1, 2), variance.swapaxes(1, 2))


def root_gain_split(gain: FloatArray, serves: BoolArray) -> FloatArray:
    """Each RU's unit of power (ru, ue), split among its UEs in proportion to √β."""
    weight = np.sqrt(gain) * serves
    return quotient(weight, weight.sum(axis=1, keepdims=True))


def dual_powers(theta: FloatArray) -> FloatArray:
    """The powers (..., K) that give each UE its uplink SINR, for θ_kj = |u_kᴴh_j|² and ‖u_k‖ = 1.

    They sum to the number of UEs. This is (I − diag(μ)Θᵀ)⁻¹μ with each row divided by its μ, which
    avoids a cancellation at high SINR. A UE with θ_kk = 0 must have no vector, and gets no power.
    """
    others, diagonal = theta * (1 - np.eye(theta.shape[-1])), np.arange(theta.shape[-1])
    heard = theta[..., diagonal, diagonal] > 0
    others *= heard[..., None, :]
    matrix = -others.swapaxes(-1, -2)
    matrix[..., diagonal, diagonal] = 1 + others.sum(axis=-1)
    return np.linalg.solve(matrix, heard[..., None].astype(float))[..., 0]


def known_coupling(batch: Batch, knowledge: Knowledge) -> FloatArray:
    """θ (block, k, j) as the network knows it, for vectors u of unit norm.

    An RU without an estimate of UE j adds β_ℓj‖u_ℓk‖² in place of its unknown part.
    """
    unknown = knowledge.unknown_gain(knowledge.estimated)
    return abs_squared(batch.estimated_gains()) + batch.norms().swapaxes(1, 2) @ unknown


def _directions(sent: Transmission, keep: bool = False) -> Iterator[Batch]:
    """Each batch before any powers. Two-stage vectors get unit norm in each block."""
    for batch in sent.batches(keep):
        if sent.combiner.kind == "two_stage":
            batch.scale(np.sqrt(quotient(1, batch.norms().sum(axis=1, keepdims=True))))
        yield batch


class Precoders:
    """A transmission's vectors, each scaled by a factor that gives it its mean power."""

    def __init__(self, sent: Transmission) -> None:
        self.sent = sent

    @cached_property
    def _mean_norms(self) -> FloatArray:
        total, blocks = np.zeros(self.sent.knowledge.serves.shape), 0
        for batch in _directions(self.sent, keep=True):
            norms = batch.norms()
            total, blocks = total + norms.sum(axis=0), blocks + len(norms)
        return total / blocks

    @cached_property
    def share(self) -> FloatArray:
        """The share (ru, ue) of a UE's power that each RU sends."""
        knowledge = self.sent.knowledge
        if self.sent.combiner.kind == "distributed":  # each RU's vector has a scale of its own
            spread = root_gain_split(knowledge.gain, knowledge.serves)
        else:
            spread = self._mean_norms
        return quotient(spread, spread.sum(axis=0))

    def _precoded(self, sent: Transmission, powers: FloatArray | str) -> Iterator[Batch]:
        if isinstance(powers, str):
            for batch in _directions(sent):
                batch.scale(np.sqrt(dual_powers(known_coupling(batch, sent.knowledge)))[:, None])
                yield batch
            return
        factors = np.sqrt(quotient(powers, self._mean_norms))
        for batch in _directions(sent):
            batch.scale(factors)
            yield batch

    def terms(self, tuning: Transmission) -> HardeningTerms:
        """The hardening bound's terms at unit powers, measured on the blocks of `tuning`."""
        each = (hermitian(batch.gains()) for batch in self._precoded(tuning, self.share))
        return hardening_terms((gains, np.ones(gains.shape[:2])) for gains in each)

    def rates(self, powers: FloatArray | str, bound: str) -> Downlink:
        """Under the mean `powers` (ru, ue), or `BY_DUALITY`."""
        batches, sent = [], []
        for batch in self._precoded(self.sent, powers):
            batches.append(batch.downlink())
            sent.append(batch.norms().sum(axis=2))
        received = joined(batches)
        rate = ergodic_rate(received) if bound == "genie" else hardening_rate(received)
        return Downlink(rate, np.concatenate(sent).mean(axis=0))
