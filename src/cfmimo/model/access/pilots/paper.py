"""The paper's pilot rule."""

import numpy as np

from cfmimo.model.access.eligibility import candidates
from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.context import StepContext


def leaders_free_pilot(gain: FloatArray, context: StepContext) -> IntArray:
    """In turn, each UE takes as its leader the strongest eligible RU that has a free pilot.

    Its pilot is the free one that is least contaminated there. Without a leader it is silent.
    """
    rus, ues = gain.shape
    pilot, by_gain = np.full(ues, -1), candidates(gain, context.eligible)
    taken = np.zeros((rus, context.pilots), bool)
    contamination = np.zeros((rus, context.pilots))
    free_pilots = [context.pilots] * rus
    for ue in context.order.tolist():
        leader = next((ru for ru in by_gain[ue] if free_pilots[ru]), None)
        if leader is not None:
            chosen = np.where(taken[leader], np.inf, contamination[leader]).argmin()
            pilot[ue], taken[leader, chosen] = chosen, True
            free_pilots[leader] -= 1
            contamination[:, chosen] += gain[:, ue]
    return pilot
