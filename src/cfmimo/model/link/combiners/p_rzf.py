"""Partial regularized zero-forcing: partial MMSE that ignores the estimation errors."""

import numpy as np

from cfmimo.model.arrays import Blocks
from cfmimo.model.link.central import central_vectors
from cfmimo.model.link.knowledge import Knowledge


def partial_rzf(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    noise = np.eye(knowledge.antennas, dtype=complex)
    return central_vectors(estimates, knowledge.serves, knowledge.neighbours, lambda *_: noise)
