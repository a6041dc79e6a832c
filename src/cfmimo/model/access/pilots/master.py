"""The pilot rule of Demir, Björnson and Sanguinetti's book."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.context import StepContext


def quietest_at_master(gain: FloatArray, context: StepContext) -> IntArray:
    """The first τ_p UEs take a pilot each. Each later one takes the pilot whose users so far have
    the least summed gain at its master, which is its strongest RU."""
    pilots, ues = context.pilots, gain.shape[1]
    pilot, master = np.arange(ues), gain.argmax(axis=0)
    for ue in range(pilots, ues):
        pilot[ue] = np.bincount(pilot[:ue], gain[master[ue], :ue], pilots).argmin()
    return pilot
