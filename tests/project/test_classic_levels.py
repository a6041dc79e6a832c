"""The functions of examples/classic_levels.py, against the set-up that they stand for."""

from runpy import run_path
from types import SimpleNamespace

import numpy as np
from scipy import stats
from support import ROOT

EXAMPLE = run_path(str(ROOT / "examples/classic_levels.py"))


def test_the_covariance_is_the_mean_over_a_gaussian_azimuth():
    found = EXAMPLE["azimuth_scattering"](np.array([[0.7]]), SimpleNamespace(antennas=4))[0, 0]
    angle = stats.norm(0.7, np.radians(15))
    wanted = [
        angle.expect(lambda theta, n=n: np.exp(1j * np.pi * n * np.sin(theta)), complex_func=True)
        for n in (1, 3)
    ]
    np.testing.assert_allclose(found[0, [1, 3]] / found[0, 0], wanted, atol=1e-6)


def test_each_cell_uses_each_pilot_once_and_a_full_one_passes_on_its_farthest_ue(rng):
    near = [(250, 250), (400, 250), (251, 250), (750, 250), (250, 750), (251, 750)]
    position = np.array([*near, (750, 750), (751, 750)])
    context = SimpleNamespace(ue_position=position, side_m=1000, pilots=2, rng=rng)
    assert list(EXAMPLE["cellular_pilots"](np.ones((1, 8)), context)) == [0, 0, 1, 1, 0, 1, 0, 1]
