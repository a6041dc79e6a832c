"""Hopping along Latin squares."""

import numpy as np

from cfmimo.model.arrays import IntArray
from cfmimo.model.context import StepContext
from cfmimo.model.sounding.latin import latin_sequences


def latin_hopping(cell: IntArray, context: StepContext) -> IntArray:
    """The paper's scheme. Sequences longer than N repeat."""
    n = context.subcarriers
    return latin_sequences(n, context.square, context.symbol)[:, np.arange(context.slots) % n]
