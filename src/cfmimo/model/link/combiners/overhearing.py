"""The coloured combiner that also cancels the UEs that an RU hears but does not serve.

Z = I + floor + Σ_active C_j + Σ_{active, not served} ĥ_j ĥ_jᴴ is new in each block. The local
vectors are those of `l_mmse`, and an RU forwards no more than under the paper's combiner.
"""

from cfmimo.model.arrays import Blocks
from cfmimo.model.declaring import declare
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.two_stage import two_stage_vectors


@declare(kind="two_stage")
def overhearing(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    overheard = estimates * (knowledge.active & ~knowledge.serves)[..., None]
    noise = knowledge.total_noise + overheard.swapaxes(2, 3) @ overheard.conj()
    return two_stage_vectors(estimates, knowledge.serves, noise)
