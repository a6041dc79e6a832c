"""Random hopping."""

from cfmimo.model.arrays import IntArray
from cfmimo.model.context import StepContext


def random_hopping(cell: IntArray, context: StepContext) -> IntArray:
    """Every UE draws its subcarrier anew in every slot, with no coordination."""
    return context.rng.integers(context.subcarriers, size=(context.slots, len(cell))).T
