"""Maximum ratio: each RU's vector is its estimate."""

from cfmimo.model.arrays import Blocks
from cfmimo.model.declaring import declare
from cfmimo.model.link.knowledge import Knowledge


@declare(reads="served", kind="distributed")
def maximum_ratio(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    return estimates
