import numpy as np
import pytest
from support import TINY, make, projector, stages_of, tiny_plan

from cfmimo import InputError, fit_covariances, load_stage, simulate
from cfmimo.model.estimation.quality import captured_power
from cfmimo.stages.fading import gain
from cfmimo.stages.observations import Sounding
from cfmimo.stages.scattering import covariance_roots
from cfmimo.stages.streams import Streams

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]
SMALL = {"network.rus": 6, "network.ues": 20, "channel.model": "one_ring"}
FITTED = {"subspace.method": "covariance"}
HEADER = "import numpy as np\nfrom cfmimo import CovarianceEstimate, fit_covariances\n"


def test_the_stage_fits_the_grid_that_holds_the_observations():
    stages = stages_of(SMALL | FITTED)
    found, hopping = stages["subspaces"], stages["srs"]["subcarrier"]
    inputs = (stages[name] for name in ("fading", "scattering", "srs"))
    grids = list(Sounding(Streams(1, 0), *inputs, 1.0).grids())
    assert [ru for ru, _, _ in grids] == list(np.unique(found["pair_ru"]))
    for ru, ues, grid in grids:
        rows, fit = found["pair_ru"] == ru, fit_covariances(grid, hopping[ues])
        along = grid[np.arange(19), hopping[ues]].swapaxes(1, 2)
        np.testing.assert_array_equal(stages["observations"]["snapshots"][rows], along)
        np.testing.assert_array_equal(found["covariance"][rows], fit.covariance)
        np.testing.assert_array_equal(found["floor"][ru], fit.floor)


def test_long_sounding_gives_the_true_covariances_floors_and_subspaces():
    long = {"srs.slots": 400, "srs.hopping": "random", "association.threshold": 30}
    stages = stages_of(SMALL | FITTED | long)
    found, scattering = stages["subspaces"], stages["scattering"]
    true = projector(covariance_roots(scattering, gain(stages["fading"]), ...))
    pairs = found["pair_ru"], found["pair_ue"]
    misfit = np.linalg.norm(found["covariance"] - true[pairs], axis=(1, 2))
    assert np.median(misfit / np.linalg.norm(true[pairs], axis=(1, 2))) < 0.12
    true[pairs] = 0
    assert np.trace(found["floor"].sum(axis=0)) == pytest.approx(true.sum((0, 1)).trace(), rel=0.15)
    kept = captured_power(scattering["basis"][pairs], scattering["share"][pairs], found["basis"])
    assert kept.mean() > 0.95


def test_a_users_covariances_are_stored_as_ours_are(folder):
    (folder / "mine.py").write_text(
        HEADER + "def fit(y, context, function=1) -> 'CovarianceEstimate':\n"
        "    return tuple(fit_covariances(context.grid, context.subcarriers))\n"
    )
    mine = {"subspace": {"method": "mine.py:fit", "options": {"function": 2}}}
    make("all_subspaces", mine)
    stored, ours = load_stage("subspaces", [TINY, mine]), simulate("subspaces", [TINY, FITTED])
    assert stored["covariance"].dims == ("layout", "pair", "antenna", "antenna2")
    for name in ("covariance", "floor"):
        np.testing.assert_allclose(stored[name], ours[name], atol=1e-7)


def test_an_estimator_gets_the_nominal_array_and_its_covariances_give_our_rates(folder):
    (folder / "mine.py").write_text(
        HEADER + "def fit(y, c) -> CovarianceEstimate:\n"
        "    assert set(vars(c)) == {'grid', 'subcarriers', 'rows', 'spacing', 'rank', 'rng'}\n"
        "    assert (c.rows, c.spacing, c.rank) == (2, 0.4, None)\n"
        "    return fit_covariances(c.grid, c.subcarriers, rows=2, spacing=0.4, calibrate=True)\n"
    )
    array = {"rows": 2, "spacing": 0.4, "facing_deg": "random", "phase_error_deg": 180}
    common = [TINY, SMALL, {"network.array": array, "layouts": 1}]
    common.append({"rates": {"csi": "fitted", "combiner": "coloured"}})
    mine, ours, uncalibrated = (
        simulate("rates", [*common, estimator], csi="fitted")["rate"]
        for estimator in (
            {"subspace.method": "mine.py:fit"},
            FITTED | {"subspace.options": {"calibrate": True}},
            FITTED,
        )
    )
    np.testing.assert_allclose(mine, ours, rtol=1e-4)
    assert ours.sum() > 1.02 * uncalibrated.sum()


def test_without_eligible_pairs_there_is_nothing_to_fit():
    found = stages_of(SMALL | FITTED | {"association.threshold": 1e30})["subspaces"]
    assert found["covariance"].shape == (0, 16, 16) and not found["floor"].any()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return y", r"returned an array of shape .* CovarianceEstimate\(covariance, floor\)"),
        ("return y, R[0]", "as `covariance`, an array of shape .* must be"),
        ("return R, None", "as `floor`, a NoneType"),
        ("return R * np.nan, R[0]", "as `covariance`, NaN or infinity"),
        ("return R, np.triu(R[0])", "`floor`, a matrix that is not Hermitian"),
        ("return -R, R[0]", "Set negative eigenvalues to 0"),
    ],
)
def test_faulty_covariances_are_named(folder, body, words):
    start = "def fit(y, context) -> CovarianceEstimate:\n    R = y @ y.conj().swapaxes(1, 2)\n"
    (folder / "mine.py").write_text(f"{HEADER}{start}    {body}\n")
    with pytest.raises(InputError, match=f"mine.py:fit .*{words}"):
        stages_of(SMALL | {"subspace.method": "mine.py:fit"})["subspaces"]


def test_covariances_without_the_annotation_get_a_hint(folder):
    (folder / "mine.py").write_text(HEADER + "def fit(y, c):\n    return CovarianceEstimate(y, y)")
    with pytest.raises(InputError, match="Annotate it"):
        stages_of(SMALL | {"subspace.method": "mine.py:fit"})["subspaces"]


@pytest.mark.parametrize("options", [{"calibrated": True}, {"calibrate": 3}])
def test_a_wrong_option_is_refused_before_any_job(options):
    with pytest.raises(InputError, match="calibrate"):
        tiny_plan(FITTED, {"subspace": {"options": options}}).target("summary")
