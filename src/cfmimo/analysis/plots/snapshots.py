"""One SRS matrix in the DFT beams, with its outlier slots and the estimated subspace."""

import numpy as np
from matplotlib.figure import Figure

from cfmimo.analysis.plots.palette import COLOURS
from cfmimo.analysis.plots.style import PAGE_INCHES
from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, power, to_beams

_RANGE_DB = 50


def draw(y: ComplexArray, basis: Basis, outlier: BoolArray, title: str) -> Figure:
    """`y` is (M, S), `basis` (M, rank) and `outlier` (S,)."""
    figure = Figure(figsize=(PAGE_INCHES, 3))
    matrix, estimate = figure.subplots(1, 2, sharey=True, width_ratios=(5, 1))
    received = power(to_beams(y / (abs(y).max() or 1), axis=0))
    level = 10 * np.log10(np.maximum(received / (received.max() or 1), 10 ** (-_RANGE_DB / 10)))
    image = matrix.imshow(level, origin="lower", aspect="auto", cmap="cividis", vmax=0)
    figure.colorbar(image, label="Power below the peak (dB)", ax=estimate)
    slots = np.flatnonzero(outlier)
    look = {"color": COLOURS[2], "markerfacecolor": COLOURS[2], "clip_on": False}
    matrix.plot(
        slots, np.full(len(slots), 1.03), "v", transform=matrix.get_xaxis_transform(), **look
    )
    matrix.set_title(f"{title}. Triangles mark outlier slots: {len(slots)}", pad=12)
    matrix.set(xlabel="Slot", ylabel="DFT beam")
    matrix.locator_params(integer=True)
    matrix.grid(False)
    estimate.barh(np.arange(len(y)), power(to_beams(basis, axis=0)).sum(axis=1), color=COLOURS[1])
    estimate.set(xlim=(0, 1), ylim=(-0.5, len(y) - 0.5), xlabel="Share in the\nestimate")
    return figure
