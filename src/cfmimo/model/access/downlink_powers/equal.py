"""Equal downlink powers."""

import numpy as np

from cfmimo.model.arrays import FloatArray, quotient
from cfmimo.model.context import StepContext


def equal_powers(gain: FloatArray, context: StepContext) -> FloatArray:
    """The same power for every UE, or with distributed vectors for every UE of an RU.

    Two-stage vectors get one UE's power each, and the others as much as the RUs' limit allows.
    """
    serves = context.serves
    if context.kind == "two_stage":
        return serves.any(axis=0).astype(float)
    if context.kind == "distributed":
        return context.ru_power * quotient(serves, serves.sum(axis=1, keepdims=True))
    return context.ru_power * quotient(np.ones(gain.shape[1]), context.share.sum(axis=1).max())
