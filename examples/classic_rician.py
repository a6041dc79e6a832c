"""The path loss and the pilots of Özdogan, Björnson and Zhang (2019).

config/studies/classic_rician.yaml uses them. Both follow the authors' code.
"""

from typing import Any

import numpy as np


def correlated_normal(position: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One N(0, 1) value a site. Two sites δ apart, without wrapping, correlate by 2^(−δ/100 m)."""
    between = np.linalg.norm(position[:, None] - position, axis=2)
    return np.linalg.cholesky(2 ** (-between / 100)) @ rng.standard_normal(len(position))


def path_loss(distance_m: np.ndarray, context: Any) -> np.ndarray:
    """Gains in dB along the ground. Each RU and each UE adds a shadowing term of its own."""
    of_ru = correlated_normal(context.ru_position, context.rng)
    of_ue = correlated_normal(context.ue_position, context.rng)
    return -30.18 - 26 * np.log10(distance_m) + np.sqrt(32) * (of_ru[:, None] + of_ue)


def pilots_in_batches(gain: np.ndarray, context: Any) -> np.ndarray:
    """Pilots (ue,): the first UEs lead one each, and every later batch of UEs shares them all out.

    A UE takes the free pilot whose leader would then have the weakest estimates of its scattering.
    """
    pilots, side = context.pilots, context.side_m
    offsets = (context.ue_position - context.ru_position[:, None] + side / 2) % side - side / 2
    scattered = gain / (1 + 10 ** (1.3 - 0.003 * np.linalg.norm(offsets, axis=2)))
    pilot = np.arange(gain.shape[1])
    for ue in range(pilots, len(pilot)):
        on_pilot = scattered[:, :ue] @ (pilot[:ue, None] == np.arange(pilots))
        received = 1 / pilots + on_pilot + scattered[:, ue, None]
        estimated = (scattered[:, :pilots] ** 2 / received).sum(axis=0)
        estimated[pilot[ue - ue % pilots : ue]] = np.inf
        pilot[ue] = estimated.argmin()
    return pilot
