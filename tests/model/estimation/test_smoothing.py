import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfmimo.model.estimation.smoothing import (
    neighbourhood_mean,
    plain_convolved,
    smoothed,
    towards_common_zenith,
)
from cfmimo.model.estimation.steering import direction_grid, grid_shape
from cfmimo.model.fast.estimation import convolved


def variance(powers, frequency):
    """Along the columns and the rows."""
    weights = powers / powers.sum()
    return weights @ (frequency - weights @ frequency) ** 2


@pytest.mark.parametrize("spacing", [0.5, 0.35])
def test_the_kernel_adds_its_share_of_the_variance_in_each_dimension(spacing):
    frequency, shape = direction_grid(128, 8, 4, spacing).frequency, grid_shape(128, 8, 4)
    powers = np.exp(-0.5 * (((frequency - [0.05, -0.02]) / [0.03, 0.06]) ** 2).sum(axis=1))[None]
    (found,) = smoothed(powers, powers, frequency, shape, 0.5)
    assert found.sum() == pytest.approx(powers.sum())
    np.testing.assert_allclose(variance(found, frequency), [1.5 * 0.03**2, 1.5 * 0.06**2], 0.01)


@pytest.mark.parametrize(("rows", "spacing"), [(1, 0.5), (1, 0.2), (4, 0.2), (24, 0.5)])
def test_the_separable_mean_against_the_whole_window(rng, rows, spacing):
    frequency, shape = direction_grid(24, rows, 3, spacing).frequency, grid_shape(24, rows, 3)
    apart = ((frequency[:, None] - frequency + 0.5) % 1 - 0.5) * shape
    window, values = np.exp(-(apart**2).sum(axis=-1) / 8), rng.random((2, len(frequency)))
    found = neighbourhood_mean(frequency, shape, 2, len(values))(values)
    np.testing.assert_allclose(found, values @ window / window.sum(axis=0))


def test_a_single_wave_stays_sharp():
    powers = np.eye(64)[[0, 5, 40]]
    found = smoothed(powers, powers, direction_grid(16, 1, 4).frequency, (64, 1), 0.5)
    np.testing.assert_allclose(found, powers, atol=1e-9)


def test_a_weak_ue_moves_to_the_zenith_of_the_others_and_keeps_its_azimuths():
    powers = np.ones((3, 4, 4)) * np.arange(1, 5)[:, None]  # (sender, column, row)
    powers[1:, :, 1:] = 0
    flat = powers.reshape(3, -1)
    found = towards_common_zenith(flat, flat, direction_grid(4, 2, 2).frequency, 1).reshape(3, 4, 4)
    np.testing.assert_allclose(found.sum(axis=2), powers.sum(axis=2))
    np.testing.assert_allclose(found[0].sum(axis=0), 40 * np.array([9, 1, 1, 1]) / 12)


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 5), st.integers(1, 20))
def test_the_compiled_convolution_equals_the_plain_one(seed, columns, rows, directions):
    rng = np.random.default_rng(seed)
    places = [rng.integers(size, size=directions) for size in (columns, rows)]
    windows = [rng.random((3, size)) for size in (columns, rows)]
    even = [np.ascontiguousarray(w + w[:, -np.arange(w.shape[1])]) for w in windows]
    arrays = (rng.random((3, directions)), *places, *even)
    np.testing.assert_allclose(convolved(*arrays), plain_convolved(*arrays))
