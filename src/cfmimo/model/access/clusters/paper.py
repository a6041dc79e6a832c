"""The paper's user-centric clusters."""

import numpy as np

from cfmimo.model.access.eligibility import candidates
from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.context import StepContext


def where_pilot_is_free(gain: FloatArray, context: StepContext) -> BoolArray:
    """In turn, each UE enrols the strongest eligible RU at which its pilot is free, as its leader.

    Then, in the same order, it enrols more of them, up to `max_cluster`. So an RU serves at most
    one UE a pilot.
    """
    pilot, by_gain = context.pilot.tolist(), candidates(gain, context.eligible)
    sending = [ue for ue in context.order.tolist() if pilot[ue] >= 0]
    serves, taken = np.zeros(gain.shape, bool), set[tuple[int, int]]()
    for most in (1, context.max_cluster - 1):
        for ue in sending:
            free = [ru for ru in by_gain[ue] if (ru, pilot[ue]) not in taken]
            for ru in free[:most]:
                serves[ru, ue] = True
                taken.add((ru, pilot[ue]))
    return serves
