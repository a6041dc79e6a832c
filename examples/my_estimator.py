"""A subspace estimator and a covariance estimator of your own. Name one in the config:

subspace:
  method: examples/my_estimator.py:estimate

The second gives covariances, so it also serves `rates.csi: fitted`.
"""

from typing import Any

import numpy as np

from cfmimo import CovarianceEstimate


def estimate(snapshots: np.ndarray, context: Any) -> np.ndarray:
    """The DFT beams with the largest median power. Collisions hit too few slots to move it.

    `snapshots` is one RU's (ue, antenna, slot). Returns columns (ue, antenna, rank).
    """
    antennas = snapshots.shape[1]
    dft = np.fft.fft(np.eye(antennas), norm="ortho")
    power = np.median(abs(dft.conj().T @ snapshots) ** 2, axis=2)  # (ue, beam)
    strongest = np.argsort(-power, axis=1)[:, : context.rank or 1]
    return dft.T[strongest].swapaxes(1, 2)


def covariances(snapshots: np.ndarray, context: Any) -> CovarianceEstimate:
    """Each beam's median power along a UE's sequence, less its median over the whole grid.

    The return annotation tells cfmimo that this gives covariances. It then also gets the RU's
    whole grid (slot, subcarrier, antenna) as `context.grid`.
    """
    _, subcarriers, antennas = context.grid.shape
    dft = np.fft.fft(np.eye(antennas), norm="ortho")
    # The median of an exponentially distributed power is ln 2 times its mean.
    along = np.median(abs(dft.conj().T @ snapshots) ** 2, axis=2) / np.log(2)  # (ue, beam)
    background = np.median(abs(context.grid @ dft.conj()) ** 2, axis=(0, 1)) / np.log(2)
    ue_power = np.maximum(along - background, 0.1 * background)
    # The floor is all other UEs together, without the noise. A cell holds one in N of them.
    floor_power = subcarriers * np.maximum(background - 1, 0)
    return CovarianceEstimate(
        (dft * ue_power[:, None]) @ dft.conj().T, (dft * floor_power) @ dft.conj().T
    )
