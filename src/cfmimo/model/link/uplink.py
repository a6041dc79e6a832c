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


def uplink_terms(sent: Transmission, independent_rus: bool = True) -> HardeningTerms:
    """The terms of the hardening bound."""
    if sent.combiner.kind == "distributed" and independent_rus:
        moments, weights = _moments_and_weights(sent, keep=False)
        return lsfd.use_and_forget_terms(moments, weights, sent.knowledge.serves)
    return hardening_terms((batch.gains(), batch.norms().sum(axis=1)) for batch in _combined(sent))


def uplink_rates(
    sent: Transmission, bound: str, exact_errors: bool, independent_rus: bool = True
) -> FloatArray:
    """The rates (ue,). `exact_errors` says that the estimates are MMSE, with truly known errors."""
    combiner = sent.combiner
    if bound == "genie":
        return ergodic_rate(received(sent))
    if combiner.kind == "distributed":
        return uplink_terms(sent, independent_rus).rate()
    if exact_errors and combiner.kind == "central" and combiner.reads == "all":
        return ergodic_rate(_received_as_estimated(sent))
    return hardening_rate(received(sent))
