"""The paper's receiver, which takes the UEs that an RU does not serve for white noise."""

import numpy as np

from cfmimo.model.arrays import Blocks
from cfmimo.model.declaring import declare
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.two_stage import two_stage_vectors


@declare(reads="served", kind="two_stage")
def paper(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    noise = knowledge.white_noise[:, None, None].astype(complex) * np.eye(knowledge.antennas)
    return two_stage_vectors(estimates, knowledge.serves, noise)
