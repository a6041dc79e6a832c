"""Clusters of a fixed size."""

import numpy as np

from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.context import StepContext


def strongest_rus(gain: FloatArray, context: StepContext) -> BoolArray:
    """Each UE's `max_cluster` strongest RUs. With 1, it is a network of small cells."""
    strongest = np.argsort(-gain, axis=0, kind="stable")[: context.max_cluster]
    serves = np.zeros(gain.shape, bool)
    serves[strongest, np.arange(gain.shape[1])] = True
    return serves
