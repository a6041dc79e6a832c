"""One short function for each step of the network. Name any of them in a config:

network: {placement: "examples/my_steps.py:hot_spot"}
propagation: {model: "examples/my_steps.py:two_slopes", snr_db: 114}
channel: {model: "examples/my_steps.py:exponential", options: {correlation: 0.7}}
dmrs: {method: "examples/my_steps.py:farthest_reuse"}
association: {method: "examples/my_steps.py:most_of_the_gain"}
srs: {hopping: "examples/my_steps.py:linear_hops"}
rates:
  power_control: examples/my_steps.py:capped_snr
  downlink_powers: examples/my_steps.py:favour_the_weak
"""

from typing import Any

import numpy as np


def hot_spot(
    ru_position: np.ndarray, ue_position: np.ndarray, context: Any, spread_m: float = 50.0
) -> tuple[np.ndarray, np.ndarray]:
    """Placement: every second UE joins a crowd, whose centre is new in each layout."""
    centre = context.rng.uniform(0, context.side_m, 2)
    ue_position[::2] = context.rng.normal(centre, spread_m, ue_position[::2].shape)
    return ru_position, ue_position % context.side_m


def two_slopes(distance_m: np.ndarray, context: Any, breakpoint_m: float = 50.0) -> np.ndarray:
    """Path loss: β in dB (ru, ue), with the exponent 2 up to the breakpoint and 3.5 beyond."""
    distance = np.hypot(distance_m, context.ru_height_m - context.ue_height_m)
    beyond = np.maximum(distance / breakpoint_m, 1)
    shadowing = context.rng.normal(0, 6, distance.shape)
    return -43 - 20 * np.log10(distance) - 15 * np.log10(beyond) + shadowing


def exponential(azimuth: np.ndarray, context: Any, correlation: float = 0.9) -> np.ndarray:
    """Channel model: covariances (ru, ue, antenna, antenna) that decay along a line of antennas."""
    lag = np.arange(context.antennas)[:, None] - np.arange(context.antennas)
    phase_step = -2 * np.pi * context.spacing * np.sin(azimuth)
    return correlation ** abs(lag) * np.exp(1j * phase_step[..., None, None] * lag)


def farthest_reuse(gain: np.ndarray, context: Any) -> np.ndarray:
    """Pilots (ue,): each UE takes the one whose users share the least of its RUs' gains."""
    overlap = np.sqrt(gain).T @ np.sqrt(gain)
    pilot = np.zeros(gain.shape[1], int)
    for ue in range(1, len(pilot)):
        pilot[ue] = np.bincount(pilot[:ue], overlap[ue, :ue], context.pilots).argmin()
    return pilot


def most_of_the_gain(gain: np.ndarray, context: Any, share: float = 0.95) -> np.ndarray:
    """Clusters (ru, ue): the fewest RUs that hold a share of each UE's total gain."""
    falling = -np.sort(-gain, axis=0)
    last = (np.cumsum(falling, axis=0) >= share * gain.sum(axis=0)).argmax(axis=0)
    return gain >= falling[last, np.arange(gain.shape[1])]


def linear_hops(cell: np.ndarray, context: Any) -> np.ndarray:
    """Hopping (ue, slot): each cell's UEs move up the band by a step of that cell's own."""
    step = 1 + cell[:, None] % (context.subcarriers - 1)
    return (context.symbol[:, None] + step * np.arange(context.slots)) % context.subcarriers


def capped_snr(gain: np.ndarray, context: Any, most_db: float = 20.0) -> np.ndarray:
    """Uplink powers (ue,): no UE arrives at any RU more than `most_db` above the noise."""
    cap = 10 ** (most_db / 10)
    return cap / np.maximum(gain.max(axis=0), cap)


def favour_the_weak(gain: np.ndarray, context: Any, exponent: float = 0.25) -> np.ndarray:
    """Downlink powers (ue,): more for weak UEs, with the busiest RU at its limit."""
    powers = (1 + gain.sum(axis=0)) ** -exponent
    return powers * context.ru_power / (context.share @ powers).max()
