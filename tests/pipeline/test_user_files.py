"""Users' sites, gains and estimators, through to the results."""

import numpy as np
import pytest
from support import TINY, make, summary, tiny_plan

from cfmimo import InputError, load_stage

pytestmark = pytest.mark.usefixtures("folder")


def test_a_site_file_sets_the_count_and_the_rest_stays_random(folder):
    (folder / "rus.csv").write_text("name,x_m,y_m\nGöteborg,10,20\n=B,300,400\nC,0,500\n", "utf-8")
    make("summary", own := {"network": {"ru_sites": "rus.csv", "wrap": False}})
    layouts = load_stage("layouts", [TINY, own])
    assert (layouts["ru_position"] == [[10, 20], [300, 400], [0, 500]]).all()
    assert list(layouts["ru_name"][0]) == ["Göteborg", "=B", "C"]
    assert (layouts["ue_position"][0] != layouts["ue_position"][1]).all()


def test_own_gains_give_the_closed_form_rate(folder):
    """One UE at one RU in one beam: Rayleigh fading at a mean SNR of 10."""
    from scipy.special import exp1

    (folder / "gains.csv").write_text("-100\n")
    settings = {
        "network": {"rus": 1, "ues": 1, "antennas": 10},
        "propagation": {"gains": "gains.csv", "snr_db": 100},
        "channel": {"spread_deg": 1, "realizations": 5000},
        "rates.csi": "ideal",
    }
    wanted = (1 - 4 / 200) * np.exp(0.1) * exp1(0.1) / np.log(2)
    assert summary(settings).loc["ideal", "sum_se"] == pytest.approx(wanted, rel=0.015)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"propagation.gains": "two.csv"},
            "two.csv: has gains for 2 RUs and 2 UEs, but the network has 4 RUs",
        ),
        ({"network.ue_sites": "flat.csv"}, "flat.csv: has a height of 0 m.*ue_height_m"),
        ({"network.ue_sites": "missing.csv"}, "missing.csv"),
        ({"subspace.method": "missing.py:f"}, "missing.py cannot be read"),
        (
            {"subspace.method": "mine.py:other"},
            "mine.py has no function other. It defines: estimate",
        ),
        ({"subspace.method": "broken.py:f"}, "not valid Python: line 1"),
        ({"network": {"rus": 10_000, "ues": 50_000}}, "past limits.job_memory_gb"),
    ],
)
def test_faults_are_found_while_planning(folder, settings, words):
    (folder / "flat.csv").write_text("x,y,z\n1,2,0\n")
    (folder / "two.csv").write_text("-90,-91\n-92,-93\n")
    (folder / "mine.py").write_text("def estimate(y, context): ...")
    (folder / "broken.py").write_text("def f(:")
    with pytest.raises(InputError, match=words):
        tiny_plan(settings).target("summary")


def test_an_own_estimator_gives_what_the_same_method_of_ours_gives(folder):
    (folder / "helper.py").write_text("SCALE = 1e-9")
    (folder / "mine.py").write_text(
        "import numpy as np\nfrom helper import SCALE\n"
        "def estimate(y, context):\n"
        "    y *= SCALE\n"
        "    return np.linalg.svd(y)[0][..., : context.rank] @ [[1, 2j], [0, 3]]\n"
    )
    own, ours = (
        summary({"subspace": {"method": m, "rank": "expected"}})
        for m in ("mine.py:estimate", "pca")
    )
    assert list(own.pop("bound_used")) == list(ours.pop("bound_used"))
    np.testing.assert_allclose(own, ours, rtol=1e-5)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return 1 / 0", "mine.py:estimate raised ZeroDivisionError at line 2: division by zero"),
        ("raise SystemExit(0)", "mine.py:estimate raised SystemExit"),
        (
            "return y[:, :, 0]",
            r"mine.py:estimate returned an array of shape \(\d+, 8\)\. It must be",
        ),
        ("pass", "returned a NoneType"),
        ("return y, 3", "returned a tuple"),
        ("return y * float('nan')", "returned NaN"),
        ("return 0 * y", "only zeros"),
        ("pass\nimport not_installed", "raised ModuleNotFoundError at line 3"),
    ],
)
def test_a_faulty_estimator_is_blamed(folder, body, words):
    (folder / "mine.py").write_text(f"def estimate(y, context):\n    {body}\n")
    with pytest.raises(InputError, match=words):
        summary({"subspace.method": "mine.py:estimate"})
    assert not list(folder.glob("results/data/subspaces/*/*"))
