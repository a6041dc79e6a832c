"""The uplink rate of each UE, under each bound."""

from collections.abc import Iterator

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.link import lsfd
from cfmimo.model.link.bounds import (
    HardeningTerms,
    Received,
    ergodic_rate,
    hardening_rate,
    hardening_terms,
    joined,
    received_through,
)
from cfmimo.model.link.transmission import Batch, PlainTransmission, Transmission
from cfmimo.model.properties import RAYLEIGH, Property

# What each shorter or tighter bound needs. Without it, the general hardening bound holds.
_FOR_MOMENTS_BY_RU = Property.INDEPENDENT_RUS | Property.CONSTANT_IN_BLOCK
_FOR_ERRORS_AS_NOISE = RAYLEIGH | Property.MMSE


def _moments_and_weights(sent: Transmission, keep: bool) -> tuple[lsfd.Moments, ComplexArray]:
    assert isinstance(sent, PlainTransmission), "No distributed combiner has a fast route."
    knowledge, moments = sent.knowledge, lsfd.moments(sent, keep)
    suppressed = knowledge.neighbours
    if sent.combiner.weighs_against == "all":
        suppressed = np.outer(knowledge.active, knowledge.active)
    return moments, lsfd.weights(moments, knowledge.serves, suppressed)


def _combined(sent: Transmission) -> Iterator[Batch]:
    """Each batch with its final vectors, which for a distributed combiner include the weights."""
    if sent.combiner.kind != "distributed":
        yield from sent.batches()
        return
    _, weights = _moments_and_weights(sent, keep=True)
    for batch in sent.batches():
        batch.scale(weights)
        yield batch


def received(sent: Transmission) -> Received:
    """The terms of the paper's eq. (3) in each block, through the true channels."""
    return joined(batch.uplink() for batch in _combined(sent))


def _received_as_estimated(sent: Transmission) -> Received:
    """The terms through the estimates, with the errors as noise. True MMSE estimates only."""
    noise = sent.knowledge.total_noise
    return joined(
        received_through(batch.estimated_gains(), batch.noise_through(noise))
        for batch in sent.batches()
    )


def uplink_terms(sent: Transmission) -> HardeningTerms:
    """The terms of the hardening bound."""
    if sent.combiner.kind == "distributed" and _FOR_MOMENTS_BY_RU in sent.realizations.properties:
        moments, weights = _moments_and_weights(sent, keep=False)
        return lsfd.use_and_forget_terms(moments, weights, sent.knowledge.serves)
    return hardening_terms((batch.gains(), batch.norms().sum(axis=1)) for batch in _combined(sent))


def uplink_rates(sent: Transmission, bound: str) -> FloatArray:
    """The rates (ue,). `achievable` is the tightest bound that the stated properties allow."""
    combiner = sent.combiner
    if bound == "genie":
        return ergodic_rate(received(sent))
    if combiner.kind == "distributed":
        return uplink_terms(sent).rate()
    knows_all_pairs = combiner.kind == "central" and combiner.reads == "all"
    if knows_all_pairs and _FOR_ERRORS_AS_NOISE in sent.realizations.properties:
        return ergodic_rate(_received_as_estimated(sent))
    return hardening_rate(received(sent))
