"""SRS hopping. The table gives `srs.hopping` its choices.

A scheme is a function (cell, context) that returns each UE's subcarrier in each slot (ue, slot).
`cell` (ue,) is the hexagonal cell whose sequence the UE has. `stages/srs.py` fills the context.
"""

import numpy as np

from cfmimo.model.arrays import IntArray
from cfmimo.model.choices import Choices
from cfmimo.model.context import StepContext
from cfmimo.model.sounding.latin import latin_sequences


def latin_hopping(cell: IntArray, context: StepContext) -> IntArray:
    """The paper's hopping along Latin squares. Sequences longer than N repeat."""
    n = context.subcarriers
    return latin_sequences(n, context.square, context.symbol)[:, np.arange(context.slots) % n]


def random_hopping(cell: IntArray, context: StepContext) -> IntArray:
    """Every UE draws its subcarrier anew in every slot, with no coordination."""
    return context.rng.integers(context.subcarriers, size=(context.slots, len(cell))).T


def no_hopping(cell: IntArray, context: StepContext) -> IntArray:
    """A fixed subcarrier: UEs of one cell never collide, and the same UEs of others always do."""
    return np.repeat(context.symbol[:, None], context.slots, axis=1)


HOPPING_SCHEMES = Choices(
    {
        "latin": latin_hopping,
        "random": random_hopping,
        "none": no_hopping,
    },
)
