"""The uplink rate of each UE, under each bound."""

from collections.abc import Iterator

import numpy as np

from cfmimo.model.arrays import FloatArray
from cfmimo.model.link.bounds import (
    HardeningTerms,
    Received,
    ergodic_rate,
    hardening_rate,
    hardening_terms,
    joined,
    received_through,
)
from cfmimo.model.link.combiner import Combiner
from cfmimo.model.link.fusion import best_ru_rates, best_ru_weights, lsfd_weights
from cfmimo.model.link.moments import Moments, use_and_forget_terms
from cfmimo.model.link.transmission import Batch, PlainTransmission, Transmission
from cfmimo.model.properties import RAYLEIGH, Property

# What each shorter or tighter bound needs. Without it, the general hardening bound holds.
_FOR_MOMENTS_BY_RU = Property.INDEPENDENT_RUS | Property.CONSTANT_IN_BLOCK
_FOR_ERRORS_AS_NOISE = (  # either will do
    RAYLEIGH | Property.MMSE,
    Property.RICIAN | Property.KNOWS_DIRECT_PATHS | Property.MMSE,
)


def _weights(sent: Transmission, moments: Moments) -> np.ndarray:
    """What a distributed combiner's outputs are multiplied by (ru, ue), before they are added."""
    combiner, knowledge = sent.combiner, sent.knowledge
    if combiner.fusion == "sum":
        return np.ones(knowledge.serves.shape)
    if combiner.fusion == "best_ru":
        return best_ru_weights(moments, knowledge.serves)
    suppressed = knowledge.neighbours
    if combiner.weighs_against == "all":
        suppressed = np.outer(knowledge.active, knowledge.active)
    return lsfd_weights(moments, knowledge.serves, suppressed)


def _combined(sent: Transmission) -> Iterator[Batch]:
    """Each batch with its final vectors, which for a distributed combiner include the weights."""
    if sent.combiner.kind != "distributed" or sent.combiner.fusion == "sum":
        yield from sent.batches()
        return
    weights = _weights(sent, sent.moments(keep=True))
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
        moments = sent.moments()
        return use_and_forget_terms(moments, _weights(sent, moments), sent.knowledge.serves)
    return hardening_terms((batch.gains(), batch.norms().sum(axis=1)) for batch in _combined(sent))


def bound_used(bound: str, link: str, combiner: Combiner, stated: Property) -> str:
    """What `rates.bound` comes to. `achievable` is the tightest that the properties allow."""
    if bound != "achievable":
        return bound
    # The decoder must sit where the estimates are, and have those of all UEs.
    has_estimates = combiner.reads_all and (
        combiner.kind == "central" or combiner.fusion == "best_ru"
    )
    is_mmse = any(needed in stated for needed in _FOR_ERRORS_AS_NOISE)
    is_valid = link == "uplink" and has_estimates and is_mmse
    return "known_estimates" if is_valid else "hardening"


def _at_best_ru(sent: Transmission, is_genie: bool) -> FloatArray:
    assert isinstance(sent, PlainTransmission), "No fast route decodes at single RUs."
    knowledge, batches = sent.knowledge, sent.batches()
    if is_genie:
        each = ((batch.vectors, batch.channels) for batch in batches)
        return best_ru_rates(
            each, np.eye(knowledge.antennas, dtype=complex)[None], knowledge.serves
        )
    each = ((batch.vectors, batch.estimates) for batch in batches)
    return best_ru_rates(each, knowledge.total_noise, knowledge.serves)


def uplink_rates(sent: Transmission, bound: str) -> FloatArray:
    """The rates (ue,) in bit/symbol."""
    combiner = sent.combiner
    used = bound_used(bound, "uplink", combiner, sent.realizations.properties)
    if used == "hardening":
        is_distributed = combiner.kind == "distributed"
        return uplink_terms(sent).rate() if is_distributed else hardening_rate(received(sent))
    if combiner.fusion == "best_ru":
        return _at_best_ru(sent, used == "genie")
    return ergodic_rate(received(sent) if used == "genie" else _received_as_estimated(sent))
