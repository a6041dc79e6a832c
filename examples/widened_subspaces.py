"""R-PCA's counterpart of `fitted_widened`, for the paper's channel.

config/studies/motion.yaml uses it. The default width was chosen on layouts of another seed.
"""

from typing import Any

import numpy as np

import cfmimo


@cfmimo.declare(needs="subspaces")
def widened_beams(received: np.ndarray, context: Any, width: float = 0.3) -> np.ndarray:
    """Channel estimator: each DFT beam is weighted by the power that the UE may have on it by now.

    The beams nearest to the estimated subspace share the UE's power, as in the paper's eq. (16).
    That is blurred by a Gaussian of `width` times `context.drift`.
    """
    ru, ue = np.nonzero(context.serves)
    bases, antennas = context.subspaces[ru, ue], received.shape[3]
    score = (abs(np.fft.ifft(bases, axis=1, norm="ortho")) ** 2).sum(axis=2)
    rank = np.round(score.sum(axis=1, keepdims=True))
    chosen = np.argsort(np.argsort(-score)) < np.where(rank > 0, rank, antennas)
    power = antennas * context.gain[ru, ue, None] * chosen / chosen.sum(axis=1, keepdims=True)

    # The blur damps the correlation of two antennas n apart. On the beams, that is a convolution.
    n = np.arange(antennas)
    damping = np.exp(-((width * context.drift[ru, ue, None] * n) ** 2) / 2) * (1 - n / antennas)
    circular = damping + np.pad(damping[:, :0:-1], ((0, 0), (1, 0)))
    power = np.maximum(np.fft.fft(np.fft.ifft(power) * circular).real, 0)

    on_pilot = context.gain @ (context.pilot[:, None] == context.pilot)
    unwanted = (on_pilot - context.gain + context.noise)[ru, ue, None]
    beams = np.fft.ifft(received[:, ru, context.pilot[ue]]) * power / (power + unwanted)
    estimates = np.zeros((len(received), *context.serves.shape, antennas), complex)
    estimates[:, ru, ue] = np.fft.fft(beams)
    return estimates
