import shutil

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from support import command, gaussian, projector

from cfmimo import open_dataset
from cfmimo.cli import estimate
from cfmimo.cli.main import main

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def planted(rng):
    """Two by three matrices of rank 2, with outliers in slots 3 and 17."""
    basis = np.linalg.qr(gaussian(rng, 2, 3, 16, 2))[0]
    y = 3 * basis @ gaussian(rng, 2, 3, 2, 40) + 0.02 * gaussian(rng, 2, 3, 16, 40)
    y[..., [3, 17]] += 20 * gaussian(rng, 2, 3, 16, 2)
    return basis, y


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1, 1e300])
def test_a_stack_at_any_scale(planted, scale, capsys):
    basis, y = planted
    np.save("y.npy", scale * y)
    assert main(["estimate", "y.npy", "-o", "out.nc"]) == 0
    found = open_dataset("out.nc")
    assert found["basis"].dims[-2:] == ("antenna", "rank")
    np.testing.assert_allclose(projector(found["basis"].values), projector(basis), atol=0.02)
    assert (found["estimated_rank"] == 2).all() and (found["gap"] <= 1e-4).all()
    assert (found["outlier"] == np.isin(range(40), [3, 17])).all()
    assert "lam = 0.398 (from the size" in capsys.readouterr().out


def test_a_matlab_file_with_named_axes_and_a_picture(planted, folder):
    basis, y = planted
    savemat("y.mat", {"Y": y[0].T, "other": y[1]})
    options = ["--variable", "Y", "--axes", "slot,antenna,ue", "--rank", "2", "--lam", "0.4"]
    assert main(["estimate", "--plot", "y.mat", "-o", "out.nc", *options]) == 0
    found = open_dataset("out.nc")["basis"].transpose("ue", "antenna", "rank").values
    np.testing.assert_allclose(projector(found), projector(basis[0]), atol=0.02)
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_matrix_of_zeros_in_a_stack_has_rank_zero(planted):
    np.save("y.npy", planted[1][0] * np.array([1, 0, 1])[:, None, None])
    assert main(["estimate", "y.npy", "-o", "out.nc"]) == 0
    assert open_dataset("out.nc")["estimated_rank"].values.tolist() == [2, 0, 2]


def test_progress_on_a_long_stack(planted, monkeypatch, capsys):
    monkeypatch.setattr(estimate, "_PROGRESS_SECONDS", -1)
    np.save("y.npy", np.tile(planted[1][0], (100, 1, 1)))
    main(["estimate", "y.npy", "-o", "out.nc"])
    assert "204 of 300 matrices done" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bad.npy -o out.nc", "bad.npy"),
        ("two.npz -o out.nc", "--variable"),
        ("y.npy -o out.nc --lam nan", "--lam nan"),
        ("y.npy -o out.nc --rank 17", "between 1 and 16"),
        ("y.npy -o out.nc --plot a.gif", "must end in .png or .pdf"),
        ("y.npy -o out.nc --plot y.npy/a.png", "cannot be written"),
        ("out.nc -o out.nc", "would overwrite"),
    ],
)
def test_a_refusal_leaves_the_output_as_it_was(planted, folder, capsys, arguments, words):
    np.save("y.npy", y := planted[1])
    np.save("bad.npy", y * np.nan)
    np.savez("two.npz", a=y, b=y)
    (folder / "out.nc").write_text("earlier")
    assert main(["estimate", *arguments.split()]) == 1
    assert words in capsys.readouterr().err
    assert (folder / "out.nc").read_text() == "earlier"


@pytest.fixture
def exported(planted):
    np.save("y.npy", planted[1])
    main(["estimate", "y.npy", "-o", "out.nc"])
    assert main(["export", "out.nc", "out.mat"]) == 0
    return open_dataset("out.nc")["basis"].values


def test_export(exported):
    np.testing.assert_array_equal(loadmat("out.mat")["basis"], exported)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_reads_the_export(exported):
    script = "load out.mat; printf('<%.12g>', imag(basis(2, 3, 5, 2)))"
    assert (
        f"<{exported[1, 2, 4, 1].imag:.12g}>"
        in command("octave-cli", "--no-history", "--eval", script).stdout
    )


def test_real_samples_get_a_warning_whose_fix_works(planted, capsys):
    y = planted[1]

    def run(*arguments):
        assert main(["estimate", *arguments, "-o", "out.nc"]) == 0
        return open_dataset("out.nc")["basis"].values, capsys.readouterr().err

    np.save("y.npy", y)
    np.save("first.npy", [y.real, y.imag])
    np.savez("parts.npz", im=y.imag, re=y.real)
    basis, quiet = run("y.npy")
    warning = run("first.npy")[1]
    assert "is real" in warning and "is real" not in quiet
    axes = warning.partition("--axes ")[2].splitlines()[0].removesuffix(".")
    for arguments in (["first.npy", "--axes", axes], ["parts.npz"]):
        np.testing.assert_array_equal(run(*arguments)[0], basis)
