"""An estimator of your own. Name it in the config:

subspace:
  method: examples/my_estimator.py:estimate
"""

from typing import Any

import numpy as np


def estimate(snapshots: np.ndarray, context: Any) -> np.ndarray:
    """The DFT beams with the largest median power. Collisions hit too few slots to move it.

    `snapshots` is one RU's (ue, antenna, slot). Returns columns (ue, antenna, rank).
    """
    antennas = snapshots.shape[1]
    dft = np.fft.fft(np.eye(antennas), norm="ortho")
    power = np.median(abs(dft.conj().T @ snapshots) ** 2, axis=2)  # (ue, beam)
    strongest = np.argsort(-power, axis=1)[:, : context.rank or 1]
    return dft.T[strongest].swapaxes(1, 2)
