"""The paper's receiver with covariances in place of white noise.

Z = I + floor + Σ_{active, not served} R_j + Σ_{served} C_j takes the place of σ²I.
"""

from cfmimo.model.arrays import Blocks
from cfmimo.model.declaring import declare
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.two_stage import two_stage_vectors


@declare(reads="served", kind="two_stage")
def coloured(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    return two_stage_vectors(estimates, knowledge.serves, knowledge.total_noise)
