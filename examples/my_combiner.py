"""A combiner of your own. Run it with an overlay that holds

rates:
  combiner: examples/my_combiner.py:local_rzf
  options: {loading: 2}
"""

from typing import Any

import numpy as np

import cfmimo


@cfmimo.declare(kind="distributed", reads="served")
def local_rzf(estimates: np.ndarray, knowledge: Any, loading: float = 1.0) -> np.ndarray:
    """Each RU suppresses the UEs that it serves. `rates.fusion` then joins the RUs' outputs.

    `estimates` and the result are (realization, ru, ue, antenna). Only served pairs are read.
    """
    vectors = np.zeros_like(estimates)
    for ru, served in enumerate(knowledge.serves):
        known = estimates[:, ru, served].swapaxes(1, 2)  # (realization, antenna, served UE)
        noise = loading * knowledge.white_noise[ru] * np.eye(knowledge.antennas)
        covariance = known @ known.conj().swapaxes(1, 2) + noise
        vectors[:, ru, served] = np.linalg.solve(covariance, known).swapaxes(1, 2)
    return vectors
