"""The original cell-free network."""

import numpy as np

from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.context import StepContext


def all_rus(gain: FloatArray, context: StepContext) -> BoolArray:
    """Every RU serves every UE."""
    return np.ones(gain.shape, bool)
