"""Sharing evidence between directions, since a few slots leave weak powers noisy.

`powers` and their `weak` part are (sender, direction), and each sender keeps its total. `frequency`
is (direction, 2), along the columns and the rows. It may be a part of a grid of this `shape`.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray


def plain_convolved(
    values: FloatArray, column: IntArray, row: IntArray, across: FloatArray, down: FloatArray
) -> FloatArray:
    """Each sender's values at (`column`, `row`), under its even, circular windows.

    `across` and `down` are (sender, offset), along the columns and along the rows.
    """
    weights = across[:, column[:, None] - column] * down[:, row[:, None] - row]
    return np.einsum("sgh,sh->sg", weights, values)


def _convolved(*arrays: np.ndarray) -> FloatArray:
    from cfmimo.model.fast.estimation import convolved
    from cfmimo.model.fast.jit import compiling

    return convolved(*arrays) if compiling() else plain_convolved(*arrays)


def _places(frequency: FloatArray, shape: tuple[int, int]) -> IntArray:
    """The column and the row (2, direction) of each direction in the grid."""
    return np.ascontiguousarray((np.round(frequency * shape).astype(int) % shape).T)


@lru_cache(maxsize=8)
def _offsets(size: int) -> FloatArray:
    """0, 1, 2, …, −2, −1."""
    return np.fft.fftfreq(size, 1 / size)


def neighbourhood_mean(
    frequency: FloatArray, shape: tuple[int, int], width: float, senders: int
) -> Callable[[FloatArray], FloatArray]:
    """The mean of values (sender, direction) under a Gaussian window of `width` grid points."""
    column, row = _places(frequency, shape)
    windows = [np.exp(-0.5 * (_offsets(size) / width) ** 2) for size in shape]
    across, down = (window[None].repeat(senders, axis=0) for window in windows)
    weights = _convolved(np.ones((1, len(frequency))), column, row, across, down)
    return lambda values: _convolved(values, column, row, across, down) / weights


def towards_common_zenith(
    powers: FloatArray, weak: FloatArray, frequency: FloatArray, exponent: float
) -> FloatArray:
    """The `weak` powers, moved to the zeniths from which the RU hears all its senders.

    UEs surround an RU, but most are at about the same height.
    """
    _, zenith = np.unique(frequency[:, 1], return_inverse=True)
    common = np.bincount(zenith, (powers / powers.sum(axis=1, keepdims=True)).mean(axis=0))
    return _with_total_of(weak, weak * common[zenith] ** exponent)


def smoothed(
    powers: FloatArray,
    weak: FloatArray,
    frequency: FloatArray,
    shape: tuple[int, int],
    variance_share: float,
) -> FloatArray:
    """The `weak` powers under a Gaussian kernel with a share of the sender's own angular variance.

    So rich scattering is smoothed and a narrow cluster is left sharp, as by Silverman's rule for
    densities.
    """
    correlation = abs(powers @ np.exp(2j * np.pi * frequency)) / powers.sum(axis=1, keepdims=True)
    log_correlation = variance_share * np.log(correlation.T + 1e-300)
    across = _wrapped_gaussian(log_correlation[0], shape[0])
    down = _wrapped_gaussian(log_correlation[1], shape[1])
    column, row = _places(frequency, shape)
    return _with_total_of(weak, np.maximum(_convolved(weak, column, row, across, down), 0))


def _wrapped_gaussian(log_correlation: FloatArray, size: int) -> FloatArray:
    """Windows (sender, offset) whose waves correlate by ρ at the next antenna, and by ρ^(lag²)."""
    if size == 1:
        return np.ones((len(log_correlation), 1))
    exponent = log_correlation[:, None] * np.arange(size // 2 + 1) ** 2
    return np.fft.irfft(np.exp(np.maximum(exponent, -50)), size)  # underflow is slow


def _with_total_of(old: FloatArray, new: FloatArray) -> FloatArray:
    return new * (old.sum(axis=1) / new.sum(axis=1))[:, None]
