"""The twins of `link.realizations`: each batch's channels and estimates, in lanes."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import BoolArray, batches
from cfmimo.model.channels.sources import is_rayleigh
from cfmimo.model.fast.lanes import LaneArray, as_floats, empty_lanes
from cfmimo.model.fast.link.channels import LaneChannels, from_modes, from_plain
from cfmimo.model.fast.link.estimates import estimator
from cfmimo.model.fast.link.vectors import fill, zero_lanes
from cfmimo.model.link.realizations import Drawn, Given, Realizations


class Lanes(NamedTuple):
    blocks: int  # how many of the lanes are blocks
    channels: LaneArray  # (L, K, width)
    estimates: LaneArray  # (pair that is read, M)


def lane_channels(realizations: Realizations) -> LaneChannels:
    if isinstance(realizations, Given):
        given = realizations.channels
        return from_plain(lambda: (given[batch] for batch in batches(len(given))), given.shape[1:])
    source, blocks, tuning = realizations.source, realizations.blocks, realizations.tuning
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


def _drawn(drawn: Drawn, lane_source: LaneChannels, read: BoolArray) -> Iterator[Lanes]:
    estimate, is_estimated = estimator(drawn, lane_source), drawn.csi.estimated[read]
    padded = None if is_estimated.all() else zero_lanes(len(is_estimated), drawn.antennas)
    for blocks, channels in lane_source.batches():
        estimates = estimate(channels)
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
