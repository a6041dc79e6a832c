"""Pilot rules. The table gives `dmrs.method` its choices.

A rule is a function (gain, context) that returns each UE's pilot from 0, or −1 for a silent UE.
`gain` (ru, ue) is SNR·β. `stages/dmrs.py` fills the context.
"""

import numpy as np

from cfmimo.model.access.eligibility import candidates
from cfmimo.model.arrays import FloatArray, IntArray, quotient
from cfmimo.model.choices import Choices
from cfmimo.model.context import StepContext


def leaders_free_pilot(gain: FloatArray, context: StepContext) -> IntArray:
    """The paper's rule: in turn, each UE takes a leader, and a free pilot there.

    Its leader is the strongest eligible RU that has a free pilot.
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


def quietest_at_master(gain: FloatArray, context: StepContext) -> IntArray:
    """The rule of Demir, Björnson and Sanguinetti's book.

    The first τ_p UEs take a pilot each. Each later one takes the pilot whose users so far have the
    least summed gain at its master, which is its strongest RU.
    """
    pilots, ues = context.pilots, gain.shape[1]
    pilot, master = np.arange(ues), gain.argmax(axis=0)
    for ue in range(pilots, ues):
        pilot[ue] = np.bincount(pilot[:ue], gain[master[ue], :ue], pilots).argmin()
    return pilot


def random_pilots(gain: FloatArray, context: StepContext) -> IntArray:
    """Each UE draws its pilot uniformly, and independently of the others."""
    return context.rng.integers(context.pilots, size=gain.shape[1])


def maximum_ratio_sinr(gain: FloatArray, pilot: IntArray, pilots: int, antennas: int) -> FloatArray:
    """The uplink's hardening SINR (ue,) if all RUs combine by MR, under uncorrelated fading."""
    shares_pilot = pilot[:, None] == pilot
    filter_gain = gain / (gain @ shares_pilot + 1 / pilots)
    estimate_power = filter_gain * gain
    coherent = antennas * (filter_gain.T @ gain) ** 2 * shares_pilot
    wanted = coherent.diagonal()
    scattered = estimate_power.T @ (gain.sum(axis=1) + 1)
    return quotient(wanted, coherent.sum(axis=1) - wanted + scattered)


def greedy_pilots(gain: FloatArray, context: StepContext) -> IntArray:
    """Greedy pilots, after Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017).

    From a random start, the UE with the least `maximum_ratio_sinr` moves to the pilot whose other
    users have the least gain, summed over all RUs. This stops when that UE stays where it is, or
    after as many moves as there are UEs.
    """
    pilots, total = context.pilots, gain.sum(axis=0)
    pilot = context.rng.integers(pilots, size=len(total))
    for _ in range(len(total)):
        sinr = maximum_ratio_sinr(gain, pilot, pilots, context.antennas)
        worst = np.where(total > 0, sinr, np.inf).argmin()  # no pilot helps a UE without a channel
        others = np.arange(len(total)) != worst
        load = np.bincount(pilot[others], total[others], pilots)
        if load[pilot[worst]] == load.min():
            break
        pilot[worst] = load.argmin()
    return pilot


PILOT_RULES = Choices(
    {
        "paper": leaders_free_pilot,
        "master": quietest_at_master,
        "random": random_pilots,
        "greedy": greedy_pilots,
    },
    declarable={"needs": ("covariances",)},
)
