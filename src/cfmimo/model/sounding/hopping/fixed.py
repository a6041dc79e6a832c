"""No hopping."""

import numpy as np

from cfmimo.model.arrays import IntArray
from cfmimo.model.context import StepContext


def no_hopping(cell: IntArray, context: StepContext) -> IntArray:
    """A fixed subcarrier: UEs of one cell never collide, and the same UEs of others always do."""
    return np.repeat(context.symbol[:, None], context.slots, axis=1)
