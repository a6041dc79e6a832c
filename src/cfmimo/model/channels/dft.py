"""The paper's channel, which lies on DFT beams."""

import numpy as np

from cfmimo.model.arrays import FloatArray, dft_matrix
from cfmimo.model.channels.modes import Modes
from cfmimo.model.context import StepContext
from cfmimo.model.declaring import declare


@declare(returns="modes")
def dft_modes(azimuth: FloatArray, context: StepContext) -> Modes:
    """The paper's eq. (1): equal power on the DFT angles in [azimuth − Δ/2, azimuth + Δ/2).

    If none falls inside, the nearest takes all. The dominant subspace is the whole support.
    """
    antennas = context.antennas
    width = round(np.radians(context.spread_deg) * antennas / (2 * np.pi), 9)
    centre = np.round(azimuth * antennas / (2 * np.pi), 9)
    widest = max(int(np.ceil(width)), 1)
    first = np.ceil(centre - width / 2)
    count = np.ceil(centre + width / 2) - first
    first = np.where(count > 0, first, np.round(centre)).astype(int)
    rank = np.clip(count, 1, widest).astype(int)
    used = np.arange(widest) < rank[..., None]
    beam = (first[..., None] + np.arange(widest)) % antennas
    columns = dft_matrix(antennas).T.astype(np.complex64)[beam] * used[..., None]
    return Modes(columns.swapaxes(-1, -2), used / rank[..., None], rank, widest, beam)
