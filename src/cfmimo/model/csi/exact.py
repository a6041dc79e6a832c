"""The schemes that take their estimates for exact: ideal CSI, pilot matching and projection."""

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, Covariances, FloatArray
from cfmimo.model.csi.estimates import Csi, Filter


def white_covariances(gain: FloatArray, antennas: int) -> Covariances:
    """gain·I, which stands in where only a channel's gain (ru, ue) is known."""
    return lambda ru: gain[ru, :, None, None].astype(complex) * np.eye(antennas)


def taken_as_exact(estimated: BoolArray, filter_: Filter | None, known: Covariances) -> Csi:
    """An estimated pair has no error, and the error of any other is its whole channel."""

    def errors(ru: int) -> ComplexArray:
        return known(ru) * ~estimated[ru, :, None, None]

    return Csi(estimated, filter_, errors)
