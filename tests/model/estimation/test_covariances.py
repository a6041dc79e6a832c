import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import gaussian, projector

from cfmimo.errors import InputError
from cfmimo.model.arrays import dft_matrix, hermitian
from cfmimo.model.estimation.calibration import first_phases
from cfmimo.model.estimation.estimate import Context
from cfmimo.model.estimation.estimators import least_squares
from cfmimo.model.estimation.fitting import fit_covariances
from cfmimo.model.estimation.likelihood import group_cells, plain_cell_sums
from cfmimo.model.estimation.steering import direction_grid, to_real_form
from cfmimo.model.fast.likelihood import cell_sums

N = 7


def waves(azimuth, zenith, antennas=16, rows=1, spacing=0.5):
    """Array responses (..., M, path), written from the geometry."""
    column, row = np.divmod(np.arange(antennas)[:, None], rows)
    across, up = (np.sin(zenith) * np.sin(azimuth))[..., None, :], np.cos(zenith)[..., None, :]
    return np.exp(-2j * np.pi * spacing * (column * across + row * up))


def scene(rng, rows=1, spacing=0.5):
    """Covariance roots of four UEs, from 0 to 30 dB, and of eight weak ones. Each is an arc."""
    centres = np.r_[-0.7, 0.1, 0.3, 0.9, rng.uniform(-1, 1, 8)]
    azimuth = centres[:, None] + np.linspace(-0.2, 0.2, 12)
    zenith = np.pi / 2 + rng.uniform(0, 0.4, azimuth.shape)
    gain = np.r_[1, 10, 1000, 3, np.full(8, 0.3)]
    return waves(azimuth, zenith, 16, rows, spacing) * np.sqrt(gain / 12)[:, None, None]


def record(rng, roots, slots):
    hopping = rng.integers(N, size=(len(roots), slots))
    grid = gaussian(rng, slots, N, roots.shape[1])
    for root, sequence in zip(roots, hopping, strict=True):
        grid[np.arange(slots), sequence] += (root @ gaussian(rng, root.shape[1], slots)).T
    return grid, hopping[:4]


def error(found, true):
    return np.linalg.norm(found - true, axis=(-2, -1)) / np.linalg.norm(true, axis=(-2, -1))


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "spacing"), [(1, 0.5), (1, 0.25), (1, 0.8), (2, 0.5), (4, 0.5)])
def test_known_covariances_come_back_as_the_slots_grow(rng, rows, spacing):
    roots, errors = scene(rng, rows, spacing), []
    for slots in (10, 100, 2000):
        fit = fit_covariances(*record(rng, roots, slots), rows=rows, spacing=spacing)
        errors.append(error(fit.covariance, projector(roots[:4])))
    few, some, many = np.mean(errors, axis=1)
    assert few > 1.5 * some > 1.5**2 * many
    # A plane has few directions in each dimension, which limits the fit of the strongest UE.
    assert errors[-1].max() < (0.08 if rows == 1 else 0.15)
    assert error(fit.floor, projector(roots[4:]).sum(axis=0)) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("rows", [1, 4])
def test_calibration_undoes_random_phases(rng, rows):
    roots = np.exp(2j * np.pi * rng.random((16, 1))) * scene(rng, rows)
    recorded, true = record(rng, roots, 1000), projector(roots[:4])
    assert (
        error(fit_covariances(*recorded, rows=rows, calibrate=True).covariance, true).max() < 0.15
    )
    assert error(fit_covariances(*recorded, rows=rows).covariance, true).min() > 0.6


@pytest.mark.parametrize("rows", [1, 2, 4, 16])
def test_single_waves_give_the_phases_up_to_a_ramp(rng, rows):
    phases = np.exp(2j * np.pi * rng.random(16))
    cells = phases * waves(*rng.uniform(0, 3, (2, 30)), 16, rows).T
    left = (first_phases(cells, rows) / phases).reshape(-1, rows)
    for steps in (left[1:] / left[:-1], left[:, 1:] / left[:, :-1]):
        assert np.allclose(steps.ravel(), steps.ravel()[:1])


@pytest.mark.parametrize(("antennas", "rows"), [(5, 1), (6, 2)])
def test_the_sums_in_real_form_against_the_complex_formula(rng, antennas, rows):
    vectors, hopping = direction_grid(antennas, rows, 2).vectors, rng.integers(3, size=(3, 6))
    powers, grid = rng.exponential(size=(4, vectors.shape[1])), gaussian(rng, 6, 3, antennas)
    wanted = np.zeros((2, *powers.shape))
    for slot, subcarrier in np.ndindex(6, 3):
        senders = np.r_[hopping[:, slot] == subcarrier, True]
        total = np.eye(antennas) + (vectors * powers[senders].sum(axis=0)) @ hermitian(vectors)
        filters = hermitian(vectors) @ np.linalg.inv(total)
        wanted[0, senders] += abs(filters @ grid[slot, subcarrier]) ** 2
        wanted[1, senders] += np.diag(filters @ vectors).real
    groups = group_cells(hopping, 3)
    rotated = to_real_form(grid.reshape(-1, antennas)[groups.cells])
    samples = np.stack([rotated.real, rotated.imag], axis=1)
    found = plain_cell_sums(powers, vectors.real + vectors.imag, samples, groups)
    np.testing.assert_allclose(found, wanted)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(1, 11), st.integers(1, 5), st.integers(0, 7))
def test_the_kernel_against_the_plain_sums(antennas, ues, slots, decades):
    rng = np.random.default_rng([antennas, ues, slots])
    vectors = direction_grid(antennas, 1, 2).vectors
    powers = rng.random((ues + 1, vectors.shape[1]))
    powers[0, 0] = 10.0**decades
    samples, hopping = rng.normal(size=(3 * slots, 2, antennas)), rng.integers(3, size=(ues, slots))
    arguments = powers, vectors.real + vectors.imag, samples, group_cells(hopping, 3)
    np.testing.assert_allclose(cell_sums(*arguments), plain_cell_sums(*arguments), 1e-5, 1e-12)


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([(1, 1), (2, 1), (3, 3), (6, 2), (17, 1)]),
    st.tuples(st.integers(1, 4), st.integers(1, 6), st.integers(1, 4)),
    st.sampled_from([0, 1, 1e4, 1e9]),
    st.booleans(),
)
def test_fits_are_covariances_at_any_size_and_power(array, sizes, amplitude, calibrate):
    (antennas, rows), (ues, slots, subcarriers) = array, sizes
    rng = np.random.default_rng([antennas, *sizes])
    hopping = rng.integers(subcarriers, size=(ues, slots))
    grid = np.exp(2j * np.pi * rng.random((slots, subcarriers, antennas)))
    grid[np.arange(slots), hopping[0]] += amplitude * gaussian(rng, slots, 1)
    grid[1:2] = 0
    fit = fit_covariances(grid, hopping, rows=rows, calibrate=calibrate)
    for matrix in (*fit.covariance, fit.floor):
        scale = np.trace(matrix).real
        assert 0 <= scale < 100 * antennas * subcarriers * (1 + amplitude**2)
        np.testing.assert_allclose(matrix, hermitian(matrix), atol=1e-12 * scale)
        assert np.linalg.eigvalsh(matrix)[0] >= -1e-12 * scale


@pytest.mark.slow
def test_the_order_of_ues_and_subcarriers_does_not_matter(rng):
    grid, hopping = record(rng, scene(rng), 19)
    fit, mirrored = (
        fit_covariances(grid, hopping),
        fit_covariances(grid[:, ::-1], N - 1 - hopping[::-1]),
    )
    assert error(mirrored.covariance[::-1], fit.covariance).max() < 1e-9


def test_least_squares_is_exact_on_mean_beam_powers(rng):
    hopping, beams = rng.integers(N, size=(3, 12)), dft_matrix(8)
    powers = rng.uniform(1, 9, (4, 8))
    mean = np.tile(1 + powers[-1], (12, N, 1))
    for sequence, power in zip(hopping, powers, strict=False):
        mean[np.arange(12), sequence] += power
    fit = least_squares(None, Context(hopping, None, np.sqrt(mean) @ beams.T))
    true = (beams * powers[:, None]) @ hermitian(beams)
    np.testing.assert_allclose(fit.covariance, true[:-1], atol=1e-9)
    np.testing.assert_allclose(fit.floor, N * true[-1], atol=1e-9)


GRID, HOPPING = np.full((5, 3, 4), 1 + 1j), np.zeros((2, 5), int)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid": GRID[0]}, r"grid holds an array of shape \(3, 4\)"),
        ({"grid": GRID[:0]}, "no empty axis"),
        ({"grid": "grid.mat"}, "grid holds a str"),
        ({"grid": [[1], [1, 2]]}, "no regular array"),
        ({"grid": GRID * [1, 1, np.nan, 1]}, r"at index \(0, 0, 2\)"),
        ({"grid": 1e-6 * GRID}, "noise cannot have the power 1"),
        ({"grid": 1e200 * GRID}, "noise cannot have the power 1"),
        ({"subcarriers": HOPPING.T}, "Transpose"),
        ({"subcarriers": HOPPING + 3}, "holds 3 .* from 0 to 2"),
        ({"subcarriers": HOPPING - 1}, "holds -1"),
        ({"subcarriers": HOPPING + 0.5}, "holds 0.5"),
        ({"subcarriers": HOPPING > 0}, "holds bool"),
        ({"rows": 3}, "divisor of the 4 antennas"),
        ({"rows": 0}, "rows = 0"),
        ({"rows": 2.0}, "rows = 2.0"),
        ({"spacing": 0}, "spacing = 0"),
        ({"spacing": np.nan}, "spacing = nan"),
        ({"calibrate": "no"}, "True or False"),
        ({"grid": np.full((5, 3, 9000), 1j)}, "GB"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fit_covariances(**{"grid": GRID, "subcarriers": HOPPING} | change)
