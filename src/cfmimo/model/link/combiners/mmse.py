"""Centralized MMSE: a UE's cluster suppresses all UEs."""

import numpy as np

from cfmimo.model.arrays import Blocks
from cfmimo.model.link.central import central_vectors
from cfmimo.model.link.knowledge import Knowledge


def mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    everyone, noise = np.outer(knowledge.active, knowledge.active), knowledge.total_noise
    return central_vectors(estimates, knowledge.serves, everyone, lambda ru, _: noise[ru])
