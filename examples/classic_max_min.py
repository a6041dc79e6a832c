"""The pilots and the full-power downlink of Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017).

config/studies/classic_max_min.yaml uses them. Each RU has one antenna and serves every UE, and
pilots and data have the same power.
"""

from typing import Any

import numpy as np


def estimate_power(gain: np.ndarray, pilot: np.ndarray, pilots: int) -> np.ndarray:
    """The paper's γ (ru, ue): the mean power of each MMSE estimate."""
    return gain**2 / (gain @ (pilot[:, None] == pilot) + 1 / pilots)


def full_power(gain: np.ndarray, context: Any) -> np.ndarray:
    """Downlink powers (ru, ue): each RU splits all its power in proportion to γ."""
    gamma = estimate_power(gain, context.pilot, context.pilots)
    return context.ru_power * gamma / gamma.sum(axis=1, keepdims=True)


def full_power_sinr(gain: np.ndarray, pilot: np.ndarray, pilots: int, link: str) -> np.ndarray:
    """The hardening SINR (ue,) of conjugate beamforming."""
    gamma = estimate_power(gain, pilot, pilots)
    if link == "uplink":
        amplitude, scattered = np.sqrt(gamma), gamma.T @ (1 + gain.sum(axis=1))
    elif link == "downlink":
        amplitude = np.sqrt(gamma / gamma.sum(axis=1, keepdims=True))
        scattered = 1 + gain.sum(axis=0)
    else:
        raise ValueError(f"link = {link!r}: it must be uplink or downlink.")
    coherent = (np.sqrt(gamma).T @ amplitude) ** 2 * (pilot[:, None] == pilot)
    signal = coherent.diagonal()
    return signal / (coherent.sum(axis=1) - signal + scattered)


def greedy(gain: np.ndarray, context: Any, link: str = "uplink", moves: int = 4) -> np.ndarray:
    """Pilots (ue,): from a random start, the link's worst UE moves to the least loaded pilot."""
    total = gain.sum(axis=0)
    pilot = context.rng.integers(context.pilots, size=len(total))
    for _ in range(moves):
        worst = full_power_sinr(gain, pilot, context.pilots, link).argmin()
        others = np.arange(len(total)) != worst
        pilot[worst] = np.bincount(pilot[others], total[others], context.pilots).argmin()
    return pilot
