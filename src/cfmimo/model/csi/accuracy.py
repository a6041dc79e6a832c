"""How far a scheme's channel estimates, and its covariances, lie from the truth."""

from collections.abc import Iterable

import numpy as np

from cfmimo.model.arrays import (
    Blocks,
    BoolArray,
    Covariances,
    FloatArray,
    abs_squared,
    hermitian,
    traces,
)
from cfmimo.model.channels.rician import parts_of
from cfmimo.model.channels.sources import ChannelSource
from cfmimo.model.csi.estimates import Csi, direct_parts, filter_matrices
from cfmimo.model.csi.lmmse import pair_groups
from cfmimo.model.csi.pilot_noise import Dmrs
from cfmimo.model.properties import Property


def has_exact_nmse(stated: Property) -> bool:
    return Property.LINEAR in stated and bool(stated & (Property.ZERO_MEAN | Property.RICIAN))


def _over_clusters(error: FloatArray, size: FloatArray) -> FloatArray:
    """Σ error / Σ size over the RUs (ru, ue), and NaN for a UE that has no channel to any."""
    total = size.sum(axis=0)
    return error.sum(axis=0) / np.where(total > 0, total, np.nan)


def exact_nmse(csi: Csi, dmrs: Dmrs, source: ChannelSource, antennas: int) -> FloatArray:
    """Σ E‖ĥ − h‖² / Σ E‖h‖² over each UE's cluster (ue,). See `has_exact_nmse`.

    ĥ − h = (W − I)h + W·(the other UEs on the pilot + noise), so the mean has a closed form.
    """
    identity, serves, (scattered, direct) = np.eye(antennas), dmrs.serves, parts_of(source)
    filters, (rus, ues) = filter_matrices(csi, serves, antennas), np.nonzero(serves)
    error, size = np.zeros((2, *serves.shape))
    for group in pair_groups(serves, dmrs.pilot, scattered.covariances, antennas):
        rows, own = group.rows, group.own
        w, pairs = filters[rows], (rus[rows], ues[rows])
        size[pairs] = traces(own)
        if csi.filter is not None:
            unwanted = group.on_pilots[group.place] - own + dmrs.noise * identity
            errors = (w - identity) @ own @ hermitian(w - identity) + w @ unwanted @ hermitian(w)
            error[pairs] = traces(errors)
        if direct:
            parts = direct_parts(csi, w, direct.mean[rus[rows]], ues[rows], dmrs.pilot)
            parts[np.arange(len(w)), ues[rows]] -= direct.mean[pairs]
            error[pairs] += abs_squared(direct.uncorrelated(parts)).sum(axis=(1, 2))
            size[pairs] += abs_squared(direct.mean[pairs]).sum(axis=1)
    return _over_clusters(error, size)


def sample_nmse(batches: Iterable[tuple[Blocks, Blocks]], serves: BoolArray) -> FloatArray:
    """The same from each batch's channels and estimates, for any source and scheme."""
    error, size = np.zeros((2, *serves.shape))
    for channels, estimates in batches:
        error += abs_squared(estimates - channels).sum(axis=(0, 3))
        size += abs_squared(channels).sum(axis=(0, 3))
    return _over_clusters(error * serves, size * serves)


def covariance_nmse(assumed: Covariances, true: Covariances, serves: BoolArray) -> FloatArray:
    """Σ ‖R̂ − R‖² / Σ ‖R‖² over each UE's cluster (ue,), in the Frobenius norm."""
    error, size = np.zeros((2, *serves.shape))
    for ru in np.flatnonzero(serves.any(axis=1)).tolist():
        truth, ues = true(ru), serves[ru]
        error[ru, ues] = abs_squared(assumed(ru)[ues] - truth[ues]).sum(axis=(1, 2))
        size[ru, ues] = abs_squared(truth[ues]).sum(axis=(1, 2))
    return _over_clusters(error, size)
