"""Cluster rules. The table gives `association.method` its choices.

A rule is a function (gain, context) that returns whether each RU serves each UE (ru, ue). A silent
UE is then served by none, and a UE that none serves is silent. `stages/dmrs.py` fills the context.
"""

import numpy as np

from cfmimo.model.access.eligibility import candidates
from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.choices import Choices
from cfmimo.model.context import StepContext


def where_pilot_is_free(gain: FloatArray, context: StepContext) -> BoolArray:
    """The paper's user-centric clusters, in which an RU serves at most one UE a pilot.

    In turn, each UE enrols the strongest eligible RU at which its pilot is free, as its leader.
    Then, in the same order, it enrols more of them, up to `max_cluster`.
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


def strongest_on_each_pilot(gain: FloatArray, context: StepContext) -> BoolArray:
    """The clusters of Demir, Björnson and Sanguinetti's book.

    Each RU serves its strongest UE on each pilot, and each UE's strongest RU serves it too.
    """
    rus, ues = gain.shape
    serves = np.zeros((rus, ues), bool)
    serves[gain.argmax(axis=0), np.arange(ues)] = True
    for pilot in np.unique(context.pilot[context.pilot >= 0]):
        users = np.flatnonzero(context.pilot == pilot)
        serves[np.arange(rus), users[gain[:, users].argmax(axis=1)]] = True
    return serves


def strongest_rus(gain: FloatArray, context: StepContext) -> BoolArray:
    """Each UE's `max_cluster` strongest RUs. With 1, it is a network of small cells."""
    strongest = np.argsort(-gain, axis=0, kind="stable")[: context.max_cluster]
    serves = np.zeros(gain.shape, bool)
    serves[strongest, np.arange(gain.shape[1])] = True
    return serves


def all_rus(gain: FloatArray, context: StepContext) -> BoolArray:
    """Every RU serves every UE, as in the original cell-free network."""
    return np.ones(gain.shape, bool)


CLUSTER_RULES = Choices(
    {
        "paper": where_pilot_is_free,
        "per_pilot": strongest_on_each_pilot,
        "strongest": strongest_rus,
        "all": all_rus,
    },
    declarable={"needs": ("covariances",)},
)
