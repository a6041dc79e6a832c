"""Local partial MMSE: each RU suppresses the UEs that it serves."""

from cfmimo.model.arrays import Blocks
from cfmimo.model.declaring import declare
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.local import local_vectors


@declare(reads="served", kind="distributed")
def local_partial_mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    return local_vectors(estimates, knowledge, knowledge.serves)
