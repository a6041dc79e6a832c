"""The modes of R = Σ p·a·aᴴ, the covariance of plane waves that fade independently."""

from collections.abc import Iterable, Iterator

import numpy as np

from cfmimo.model.arrays import Basis, ComplexArray, FloatArray
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.modes import Modes, modes_holding
from cfmimo.model.channels.one_ring import ring_ranks
from cfmimo.model.channels.pairs import Paths
from cfmimo.model.context import StepContext

# Values in the largest temporary array. Blocks of this size stay in the processor's cache.
_BLOCK_VALUES = 2**16


def _geometric(first: FloatArray, phase_step: FloatArray, count: int) -> ComplexArray:
    """first·exp(j·n·phase_step) for n below `count`: from (pair, path) to (pair, n, path)."""
    terms = np.empty((len(first), count, first.shape[1]), complex)
    terms[:, 0] = first
    ratio = np.exp(1j * phase_step) if count > 1 else 1
    for n in range(1, count):
        np.multiply(terms[:, n - 1], ratio, out=terms[:, n])
    return terms


def path_covariance(paths: Paths, array: AntennaArray) -> ComplexArray:
    """Σ p·a·aᴴ (pair, M, M) of the paths (pair, path).

    An entry depends only on how many columns and rows lie between its two antennas. So the sum
    over paths is taken once for each such lag, not once for each entry.
    """
    per_column, per_row = array.phase_steps(paths.azimuth, paths.zenith)
    across = _geometric(paths.power, per_column, array.columns)
    down = _geometric(np.ones_like(per_row), per_row, array.rows)
    down_and_up = np.concatenate([down[:, :0:-1], down.conj()], axis=1)
    # A matrix product would wake BLAS's threads for each pair, which can take 25 times as long.
    return covariance_of_lags(np.vecdot(down_and_up[:, None], across[:, :, None]), array)


def path_covariances(by_ru: Iterable[Paths], array: AntennaArray) -> Iterator[ComplexArray]:
    """The same for each RU's paths (ue, path) in turn, a few pairs at a time."""
    for paths in by_ru:
        ues, path_count = paths.power.shape
        step = max(_BLOCK_VALUES // (array.antennas * max(array.antennas, path_count)), 1)
        for start in range(0, ues, step):
            yield path_covariance(Paths(*(part[start : start + step] for part in paths)), array)


def covariance_of_lags(by_lag: ComplexArray, array: AntennaArray) -> ComplexArray:
    """(pair, M, M) from the entries (pair, lag in columns from 0, lag in rows of either sign)."""
    by_lag = np.concatenate([by_lag[:, :0:-1, ::-1].conj(), by_lag], axis=1)
    column, row = np.divmod(np.arange(array.antennas), array.rows)
    return by_lag[:, column[:, None] - column + column[-1], row[:, None] - row + row[-1]]


def _eigenmodes(covariance: ComplexArray) -> tuple[FloatArray, Basis]:
    """Falling eigenvalues and their vectors, for a uniform line or plane.

    Reversing the antennas (J) conjugates such an R. So Q = (I + jJ)/√2 makes QᴴRQ real, and a
    real eigenproblem takes about half the time.
    """
    values, vectors = np.linalg.eigh(covariance.real - covariance.imag[..., ::-1])
    vectors = vectors[..., ::-1] * 0.5**0.5
    return np.maximum(values[..., ::-1], 0), vectors + 1j * vectors[..., ::-1, :]


def uniform_modes(
    covariances: Iterable[ComplexArray], shape: tuple[int, ...], context: StepContext
) -> Modes:
    """The modes of the covariances of a few pairs after another, where `shape` is (ru, ue, path).

    Every pair needs some power.
    """
    (rus, ues, path_count), antennas = shape, context.antennas
    kept, start = min(antennas, path_count), 0
    basis, share = np.empty((rus * ues, antennas, kept), np.complex64), np.empty((rus * ues, kept))
    for of_some in covariances:
        values, vectors = _eigenmodes(of_some)
        pairs = slice(start, start + len(of_some))
        share[pairs], basis[pairs], start = values[:, :kept], vectors[..., :kept], pairs.stop
    return ranked_modes(basis.reshape(rus, ues, -1, kept), share.reshape(rus, ues, -1), context)


def ranked_modes(basis: Basis, eigenvalues: FloatArray, context: StepContext) -> Modes:
    """The modes with their ranks.

    The expected rank is that of a ring with the config's spread. Estimators are told it, so it
    must not come from the true covariances.
    """
    share = eigenvalues / eigenvalues.sum(axis=-1, keepdims=True)
    _, expected = ring_ranks(context.array, np.radians(context.spread_deg), context.power_share)
    return Modes(basis, share, modes_holding(share, context.power_share), expected, None)
