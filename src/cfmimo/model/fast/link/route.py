"""Choosing between the plain link and its compiled twin."""

from cfmimo.model.fast.jit import compiling
from cfmimo.model.fast.link.transmission import LaneTransmission
from cfmimo.model.fast.link.twins import TWINS
from cfmimo.model.link.combiner import Combiner
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.realizations import Realizations
from cfmimo.model.link.transmission import PlainTransmission, Transmission


def fastest_transmission(
    combiner: Combiner, knowledge: Knowledge, realizations: Realizations
) -> Transmission:
    """The compiled route for a built-in combiner that has a twin, and else the plain one.

    It holds for any pilots, clusters and channels. Two shortcuts inside it assume more, and are
    taken only where that holds: see `channels.from_modes` and `estimates.estimator`.
    """
    if combiner.built_in in TWINS and compiling():
        return LaneTransmission(combiner, TWINS[combiner.built_in], knowledge, realizations)
    return PlainTransmission(combiner, knowledge, realizations)
