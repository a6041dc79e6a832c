"""Random pilots."""

from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.context import StepContext


def random_pilots(gain: FloatArray, context: StepContext) -> IntArray:
    """Each UE draws its pilot uniformly, and independently of the others."""
    return context.rng.integers(context.pilots, size=gain.shape[1])
