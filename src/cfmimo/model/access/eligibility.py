"""Which RUs hear a UE well enough to estimate its subspace and, in the paper, to serve it."""

import numpy as np

from cfmimo.model.arrays import BoolArray, FloatArray


def eligible_pairs(gain: FloatArray, antennas: int, threshold: float) -> BoolArray:
    """Where SNR·β·M ≥ η, for gain = SNR·β (ru, ue)."""
    return gain * antennas >= threshold


def candidates(gain: FloatArray, eligible: BoolArray) -> list[list[int]]:
    """Each UE's eligible RUs, by falling gain."""
    by_gain = np.argsort(np.where(eligible, -gain, np.inf), axis=0, kind="stable")
    return [by_gain[:count, ue].tolist() for ue, count in enumerate(eligible.sum(axis=0))]
