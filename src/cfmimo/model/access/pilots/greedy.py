"""Greedy pilots, after Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017)."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray, quotient
from cfmimo.model.context import StepContext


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
    """From a random start, the worst UE moves to the pilot whose other users have the least gain,
    summed over all RUs.

    The worst UE has the least `maximum_ratio_sinr`. This stops when that UE stays where it is, or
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
