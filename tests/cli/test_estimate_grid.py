import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat
from support import gaussian

from cfmimo import open_dataset
from cfmimo.cli.main import main
from cfmimo.model.estimation.fitting import fit_covariances

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]
ANGLES, SNR_DB = np.array([-40, 5, 30]), np.array([30, 10, 0])


@pytest.fixture
def recorded(rng):
    """Three UEs, each 6° wide, over 200 slots and 5 subcarriers."""
    grid, hopping = gaussian(rng, 200, 5, 16), rng.integers(5, size=(3, 200))
    for angle, snr, sequence in zip(ANGLES, SNR_DB, hopping, strict=True):
        sines = np.sin(np.radians(angle + np.linspace(-3, 3, 9)))
        waves = np.exp(-1j * np.pi * np.outer(sines, np.arange(16))) / 3
        grid[np.arange(200), sequence] += 10 ** (snr / 20) * gaussian(rng, 200, 9) @ waves
    np.savez("srs.npz", grid=grid, hops=hopping)
    return grid, hopping


def test_angles_powers_and_a_picture(recorded, folder, capsys):
    assert main(["estimate", "srs.npz", "--hopping", "srs.npz:hops", "-o", "out.nc", "--plot"]) == 0
    found = open_dataset("out.nc")
    np.testing.assert_allclose(found["power"].idxmax("angle"), ANGLES, atol=3)
    np.testing.assert_allclose(10 * np.log10(found["power"].sum("angle")), SNR_DB, atol=1)
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "200 slots × 5 subcarriers × 16 antennas" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments",
    [
        "srs.mat --hopping srs.mat:hops --axes antenna,subcarrier,slot --noise-power 1e-12",
        "srs.npz --hopping shifted.npy --count-from 100",
        "srs.nc --variable grid --hopping srs.nc:hops",
    ],
)
def test_every_convention_gives_the_fit_of_the_function(recorded, arguments):
    grid, hopping = recorded
    savemat("srs.mat", {"grid": 1e-6 * grid.T, "hops": hopping + 1.0})
    np.save("shifted.npy", hopping + 100)
    parts = ("complex", "antenna", "subcarrier", "slot"), [grid.T.real, grid.T.imag]
    xr.Dataset({"grid": parts, "hops": (("slot", "ue"), hopping.T)}).to_netcdf("srs.nc")
    options = ["--rows", "2", "--spacing", "0.4", "--calibrate", "-o", "out.nc"]
    assert main(["estimate", *arguments.split(), *options]) == 0
    wanted = fit_covariances(grid, hopping, rows=2, spacing=0.4, calibrate=True)
    for name, values in wanted._asdict().items():
        np.testing.assert_allclose(open_dataset("out.nc")[name], values, atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--calibrate", "--calibrate is for a grid"),
        ("--hopping srs.npz", "Name one"),
        ("--hopping srs.npz:hops --lam 0.3", "leave them out"),
        ("--hopping srs.npz:hops --count-from 1", "holds 0"),
        ("--hopping srs.npz:hops --axes antenna,subcarrier,slot", "slot = 16"),
        ("--hopping srs.npz:hops --noise-power 1e9", "--noise-power"),
        ("--hopping srs.npz:hops --noise-power 0", "above 0"),
        ("--hopping srs.npz:hops --rows 3", "divisor"),
        ("--hopping srs.npz:hops --variable hops --axes antenna,slot", "has 2 axes"),
        ("--hopping out.nc", "would overwrite"),
    ],
)
def test_mistakes_get_one_line(recorded, folder, capsys, arguments, message):
    assert main(["estimate", "srs.npz", "-o", "out.nc", *arguments.split()]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not (folder / "out.nc").exists()
