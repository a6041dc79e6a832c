"""The twins of `link.realizations`: each batch's channels and estimates, in lanes."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import BoolArray, FloatArray, batches
from cfmimo.model.channels.motion import drawn_anew
from cfmimo.model.channels.rician import parts_of
from cfmimo.model.channels.sources import is_rayleigh
from cfmimo.model.fast.lanes import LaneArray, as_floats, empty_lanes
from cfmimo.model.fast.link.channels import LaneChannels, from_modes, from_phasors, from_plain
from cfmimo.model.fast.link.estimates import estimator
from cfmimo.model.fast.link.vectors import fill, zero_lanes
from cfmimo.model.link.realizations import Drawn, Given, Realizations


class Lanes(NamedTuple):
    blocks: int  # how many of the lanes are blocks
    channels: LaneArray  # (L, K, width)
    estimates: LaneArray  # (pair that is read, M)


def lane_channels(realizations: Realizations) -> LaneChannels:
    """Of Rician channels, the scattered part."""
    if isinstance(realizations, Given):
        given = realizations.channels
        return from_plain(lambda: (given[batch] for batch in batches(len(given))), given.shape[1:])
    source, _ = parts_of(realizations.source)
    blocks, tuning = realizations.blocks, realizations.tuning
    if is_rayleigh(source):
        return from_modes(source, blocks, tuning)
    rus, ues = realizations.dmrs.serves.shape
    return from_plain(partial(source.data, blocks, tuning), (rus, ues, realizations.antennas))


def _given(given: Given, lane_source: LaneChannels, read: BoolArray) -> Iterator[Lanes]:
    antennas, rows = given.estimates.shape[3], np.flatnonzero(read)
    estimates = empty_lanes(len(rows), antennas)
    for batch, (blocks, channels) in zip(
        batches(len(given.channels)), lane_source.batches(), strict=True
    ):
        pairs = given.estimates[batch].reshape(blocks, read.size, antennas)
        fill(estimates, pairs if read.all() else pairs.take(rows, axis=1))
        yield Lanes(blocks, channels, estimates)


def _floats(lane_source: LaneChannels) -> Iterator[FloatArray]:
    return (as_floats(lanes) for _, lanes in lane_source.batches())


def _at_full_power(drawn: Drawn, lane_source: LaneChannels) -> Iterator[Lanes]:
    """With the estimates of the pairs that the scheme estimates."""
    (scattered, direct), rho = parts_of(drawn.source), drawn.correlation
    estimate, blocks, tuning = estimator(drawn, lane_source), drawn.blocks, drawn.tuning
    means = _floats(from_phasors(direct, blocks, tuning)) if direct else None
    anew = _floats(from_modes(drawn_anew(scattered), blocks, tuning)) if rho != 1 else None
    for count, channels in lane_source.batches():
        floats, mean = as_floats(channels), next(means) if means else None
        if mean is not None and not drawn.knows_direct_paths:
            floats += mean
        estimates = estimate(channels)
        if anew:
            floats *= rho
            floats += math.sqrt(1 - rho**2) * next(anew)
            as_floats(estimates)[:] *= rho
        if mean is not None and drawn.knows_direct_paths:
            floats += mean
            as_floats(estimates)[:] += mean[drawn.csi.estimated]
        elif mean is not None and anew:  # it was scaled with the scattered part, but does not age
            floats += (1 - rho) * mean
        yield Lanes(count, channels, estimates)


def _drawn(drawn: Drawn, lane_source: LaneChannels, read: BoolArray) -> Iterator[Lanes]:
    is_estimated = drawn.csi.estimated[read]
    padded = None if is_estimated.all() else zero_lanes(len(is_estimated), drawn.antennas)
    for blocks, channels, estimates in _at_full_power(drawn, lane_source):
        if padded is not None:
            as_floats(padded)[is_estimated] = as_floats(estimates)
            estimates = padded
        if drawn.power is not None:
            amplitude = np.sqrt(drawn.power)[:, None, None, None]
            as_floats(channels)[:] *= amplitude
            as_floats(estimates)[:] *= amplitude[np.nonzero(read)[1]]
        yield Lanes(blocks, channels, estimates)


def lane_batches(
    realizations: Realizations, lane_source: LaneChannels, read: BoolArray
) -> Iterator[Lanes]:
    """One pass, with estimates for the pairs `read` (L, K). They are 0 where there is none."""
    if isinstance(realizations, Given):
        return _given(realizations, lane_source, read)
    return _drawn(realizations, lane_source, read)
