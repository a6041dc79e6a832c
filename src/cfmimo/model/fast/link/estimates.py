"""The twins of `csi.estimates.estimate_channels`, with the same pilot noise."""

from collections.abc import Callable
from typing import cast

import numpy as np

from cfmimo.model.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    dft_matrix,
    hermitian,
    normal_from_bits,
)
from cfmimo.model.csi.estimates import Filter, OntoDftColumns
from cfmimo.model.csi.pilot_noise import drawing_order, noise_streams
from cfmimo.model.fast.lanes import WIDTH, LaneArray, as_floats
from cfmimo.model.fast.link.channels import LaneChannels
from cfmimo.model.fast.link.vectors import superpose, transform, zero_lanes
from cfmimo.model.fast.noise import fast_complex_normal, random_words
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.properties import RAYLEIGH, Property

# From a batch's channels to its estimates (pair, M), with new pilot noise at each call.
Estimator = Callable[[LaneArray], LaneArray]
_FOR_KEEPING_BEAMS = RAYLEIGH | Property.ON_DFT_BEAMS | Property.KEEPS_DFT_BEAMS


def _as_noise(normal: ComplexArray, variance: float) -> FloatArray:
    """CN(0, variance) as the floats of lanes. Its parts are alike, so either may go anywhere."""
    return normal.view(np.float32).reshape(-1, 2, WIDTH) * variance**0.5


def _matrices(filter_: Filter, frame: ComplexArray | None) -> list[ComplexArray]:
    """The filter as matrices (pair, out, in) in the frame, which are applied in turn."""
    factors = filter_.factors()
    if factors and frame is not None:
        factors[0] = factors[0] @ frame
        factors[-1] = hermitian(frame) @ factors[-1]
    return factors


def _ideal(drawn: Drawn, lane_source: LaneChannels) -> Estimator:
    estimated = drawn.csi.estimated
    row = np.full(estimated.shape, -1)
    row[estimated] = np.arange(estimated.sum())
    estimates = zero_lanes(estimated.sum(), drawn.antennas)

    def estimate(channels: LaneArray) -> LaneArray:
        as_floats(estimates).fill(0)
        superpose(channels, lane_source.beams, row, estimates)
        return estimates

    return estimate


def _pilot_rows(drawn: Drawn) -> tuple[IntArray, int, int]:
    """The row (ru, ue) of each UE's pilot or −1, and how many rows are used and are needed."""
    order, used = drawing_order(drawn.dmrs)
    needed = order.size if (drawn.csi.estimated & ~drawn.dmrs.serves).any() else used
    row = order[:, drawn.dmrs.pilot]
    is_heard = (drawn.dmrs.pilot >= 0) & (row < needed)
    return np.ascontiguousarray(np.where(is_heard, row, -1)), used, needed


def _filtering(drawn: Drawn, lane_source: LaneChannels, filter_: Filter) -> Estimator:
    """For any pilots, clusters and filter."""
    row, used, needed = _pilot_rows(drawn)
    noise = received = zero_lanes(needed, drawn.antennas)
    if lane_source.frame is None:  # the noise is drawn in the DFT's frame
        received = zero_lanes(needed, drawn.antennas)
    dft, every = dft_matrix(drawn.antennas)[None].copy(), np.arange(needed)
    parts = np.split(as_floats(noise.ravel()), [used * drawn.antennas])
    rngs = noise_streams(drawn.streams, drawn.tuning)
    source, pairs = row[drawn.csi.estimated], np.arange(drawn.csi.estimated.sum())
    filters = [np.ascontiguousarray(matrices) for matrices in _matrices(filter_, lane_source.frame)]
    outputs = [zero_lanes(*matrices.shape[:2]) for matrices in filters]

    def estimate(channels: LaneArray) -> LaneArray:
        for floats, rng in zip(parts, rngs, strict=True):
            normal = fast_complex_normal(rng, (len(floats), WIDTH))
            floats[:] = _as_noise(normal, drawn.dmrs.noise)
        if lane_source.frame is None:
            transform(dft, np.zeros_like(every), noise, every, received)
        superpose(channels, lane_source.beams, row, received)
        if not filters:
            return received.take(source, axis=0)
        signals, rows = received, source
        for matrices, output in zip(filters, outputs, strict=True):
            transform(matrices, pairs, signals, rows, output)
            signals, rows = output, pairs
        return signals

    return estimate


def _keeping_beams(drawn: Drawn, lane_source: LaneChannels, selected: BoolArray) -> Estimator:
    """Projection onto DFT columns, with noise computed only where it is kept.

    It assumes channels in the DFT's frame, and that each estimated pair has a pilot row of its own.
    """
    (row, used, _), kept = _pilot_rows(drawn), np.flatnonzero(selected)
    received, estimates = (zero_lanes(used, drawn.antennas) for _ in range(2))
    floats, (rng, _) = as_floats(received.ravel()), noise_streams(drawn.streams, drawn.tuning)

    def estimate(channels: LaneArray) -> LaneArray:
        bits = random_words(rng, len(floats) * WIDTH).reshape(-1, WIDTH)
        floats[kept] = _as_noise(normal_from_bits(bits.take(kept, axis=0)), drawn.dmrs.noise)
        superpose(channels, lane_source.beams, row, received)
        as_floats(estimates.ravel())[kept] = floats[kept]
        return estimates

    return estimate


def _has_one_ue_a_pilot(drawn: Drawn) -> bool:
    """Whether just the served pairs are estimated, and no RU serves two UEs on one pilot."""
    serves = drawn.dmrs.serves
    return (
        np.array_equal(drawn.csi.estimated, serves) and drawing_order(drawn.dmrs)[1] == serves.sum()
    )


def estimator(drawn: Drawn, lane_source: LaneChannels) -> Estimator:
    """The estimates of the pairs that the scheme estimates, for one pass over the blocks."""
    filter_ = drawn.csi.filter
    if filter_ is None:
        return _ideal(drawn, lane_source)
    if _FOR_KEEPING_BEAMS in drawn.properties and _has_one_ue_a_pilot(drawn):
        return _keeping_beams(drawn, lane_source, cast(OntoDftColumns, filter_).selected)
    return _filtering(drawn, lane_source, filter_)
