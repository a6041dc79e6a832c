"""What is peculiar to Björnson and Sanguinetti's comparison of four levels of cooperation.

The study config/studies/classic_levels.yaml names these functions.
"""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

import cfmimo


def azimuth_scattering(azimuth: np.ndarray, context: Any, deviation_deg: float = 15) -> np.ndarray:
    """Channel model: Gaussian local scattering that, unlike the book's, ignores the elevation."""
    points, weights = np.polynomial.hermite_e.hermegauss(30)
    sines = np.sin(azimuth[..., None] + np.radians(deviation_deg) * points)
    steering = np.exp(-1j * np.pi * np.arange(context.antennas)[:, None] * sines[..., None, :])
    return (steering * weights) @ steering.conj().swapaxes(-1, -2)


def cellular_pilots(gain: np.ndarray, context: Any) -> np.ndarray:
    """Pilots: four base stations each give every pilot to one UE of their cell.

    The paper discards a UE whose strongest station is full, and draws another. A pilot rule cannot
    do that, so this one fills the cells in the way that has the largest sum of gains in dB.
    """
    ues, side = gain.shape[1], context.side_m
    if ues > 4 * context.pilots:
        raise ValueError(f"four cells with {context.pilots} pilots cannot hold {ues} UEs")
    stations = side * np.array([[0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]])
    offsets = (context.ue_position[:, None] - stations + side / 2) % side - side / 2
    distance = np.hypot(np.linalg.norm(offsets, axis=2), 10)
    gain_db = -36.7 * np.log10(distance) + context.rng.normal(0, 4, distance.shape)
    _, place = linear_sum_assignment(gain_db.repeat(context.pilots, axis=1), maximize=True)
    cell = place // context.pilots
    return np.array([np.sum(cell[:ue] == cell[ue]) for ue in range(ues)])


@cfmimo.declare(kind="central")
def central_mr(estimates: np.ndarray, knowledge: Any) -> np.ndarray:
    """Combiner: MR at level 4, where the decoder knows the estimates of all RUs."""
    return estimates
