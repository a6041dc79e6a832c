"""Local MMSE: each RU suppresses all UEs."""

import numpy as np

from cfmimo.model.arrays import Blocks
from cfmimo.model.declaring import declare
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.local import local_vectors


@declare(kind="distributed", weighs_against="all")
def local_mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    everyone = np.broadcast_to(knowledge.active, knowledge.serves.shape)
    return local_vectors(estimates, knowledge, everyone)
