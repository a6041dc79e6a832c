"""The clusters of Demir, Björnson and Sanguinetti's book."""

import numpy as np

from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.context import StepContext


def strongest_on_each_pilot(gain: FloatArray, context: StepContext) -> BoolArray:
    """Each RU serves its strongest UE on each pilot, and each UE's strongest RU serves it too."""
    rus, ues = gain.shape
    serves = np.zeros((rus, ues), bool)
    serves[gain.argmax(axis=0), np.arange(ues)] = True
    for pilot in np.unique(context.pilot[context.pilot >= 0]):
        users = np.flatnonzero(context.pilot == pilot)
        serves[np.arange(rus), users[gain[:, users].argmax(axis=1)]] = True
    return serves
