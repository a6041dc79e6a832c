"""A channel estimator of your own. Run it with an overlay that holds

rates:
  csi: [pm, examples/my_channel_estimator.py:strong_beams]
  csi_options: {threshold: 2}
"""

from typing import Any

import numpy as np


def strong_beams(received: np.ndarray, context: Any, threshold: float = 1.0) -> np.ndarray:
    """Pilot matching that drops the DFT beams below `threshold` times the noise and contamination.

    `received` is (realization, ru, pilot, antenna), and the result (realization, ru, ue, antenna).
    """
    same_pilot = context.pilot[:, None] == context.pilot
    unwanted = context.gain @ same_pilot - context.gain + context.noise  # (ru, ue), in one beam
    beams = np.fft.ifft(received[:, :, context.pilot], norm="ortho")
    beams *= abs(beams) ** 2 > threshold * unwanted[..., None]
    return np.fft.fft(beams, norm="ortho") * context.serves[..., None]
