"""A user's function in `rates.csi`, the pilots' power, and the stage `estimates`."""

from pathlib import Path

import numpy as np
import pytest
from small_network import FITTED, PILOTS, covariances_and_channels, small, watched
from support import ROOT, TINY, projector, summary, tiny_plan

from cfmimo import ChannelEstimate, InputError, declare, simulate
from cfmimo.model.link.combiners import COMBINERS

EXAMPLE = f"{ROOT}/examples/my_channel_estimator.py:strong_beams"


def wiener(received, context):
    r, same_pilot = context.covariances, context.pilot[:, None] == context.pilot
    psi = np.einsum("kj,ljmn->lkmn", same_pilot, r) + context.noise * np.eye(r.shape[-1])
    w = r @ np.linalg.inv(psi)
    return ChannelEstimate(np.matvec(w, received[:, :, context.pilot]), r - w @ r)


def matched(received, context):
    return received[:, :, context.pilot] * context.serves[..., None]


def projected(received, context):
    return np.matvec(projector(context.subspaces), received[:, :, context.pilot])


def needing(need, function):
    return declare(needs=need)(lambda received, context: function(received, context))


@pytest.mark.slow
@pytest.mark.parametrize("combiner", COMBINERS)
@pytest.mark.parametrize(
    ("built_in", "function", "more"),
    [
        ("lmmse", needing("covariances", wiener), {"dmrs.power": 3}),
        ("fitted_scaled", needing("fitted", wiener), FITTED),
        ("unprojected", needing("subspaces", projected), {"subspace.method": "pca"}),
        ("pm", matched, {"dmrs.power": 0.1}),
    ],
)
def test_a_built_in_scheme_as_a_users_function_gives_its_rates(combiner, built_in, function, more):
    stages = small("one_ring", 10, built_in, more | {"rates.combiner": combiner})
    for way in ({}, {"link": "downlink"}, {"bound": "hardening", "power_control": 0.5}):
        found, wanted = (
            stages.run("rates", csi=csi, **way)["rate"] for csi in (function, built_in)
        )
        np.testing.assert_allclose(found, wanted, rtol=1e-4, atol=1e-9)


def test_it_never_gets_the_bound_of_mmse_estimates():
    stages = small("dft", 10, "lmmse", {"rates": {"combiner": "mmse", "bound": "achievable"}})
    found = stages.run("rates", csi=needing("covariances", wiener))
    assert (found["bound_used"], stages["rates"]["bound_used"]) == ("hardening", "known_estimates")
    np.testing.assert_allclose(found["rate"], stages.run("rates", bound="hardening")["rate"], 1e-4)


def test_its_nmse_converges_to_the_closed_form():
    stages = small("one_ring", 10, "pm", {"dmrs.power": 0.05})
    found = stages.run("accuracy", csi=matched, realizations=2000)
    np.testing.assert_allclose(found["nmse"], stages["accuracy"]["nmse"], rtol=0.08)
    assert np.isnan(found["covariance_nmse"]).all()


def test_the_stage_holds_the_pilots_of_the_stored_channels_and_what_a_combiner_gets():
    stages = small("one_ring", 200, "lmmse", {"dmrs.power": 4})
    sends = stages["dmrs"]["pilot"] == np.arange(PILOTS)[:, None]
    noise = stages["estimates"]["received"][:] - sends @ covariances_and_channels(stages)[1]
    assert np.mean(abs(noise) ** 2) == pytest.approx(1 / (PILOTS * 4), rel=0.03)
    np.testing.assert_allclose(stages["estimates"]["estimate"][:], watched(stages)[0], atol=1e-4)


def test_random_estimates_are_the_same_in_every_stage_and_new_in_every_batch():
    def guess(received, context):
        shape = received[:, :, context.pilot].shape
        return context.rng.random(shape) + 1j * np.random.random(shape)  # noqa: NPY002

    stages = small("dft", 16, "pm")
    stored = stages.run("estimates", csi=guess)["estimate"][:]
    np.testing.assert_allclose(stored, watched(stages, csi=guess)[0], atol=1e-6)
    assert (
        abs((stored[:8] - stored[8:]).real).max() > 0.5 < abs((stored[:8] - stored[8:]).imag).max()
    )


def with_errors(errors):
    return lambda y, context: ChannelEstimate(
        matched(y, context), errors(y) * np.ones((3, 10, 1, 1))
    )


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda y, context: y, r"shape \(8, 3, 3, 8\).*ue = 10"),
        (lambda y, context: None, "returned a NoneType"),
        (lambda y, context: np.nan * matched(y, context), "NaN or infinity"),
        (with_errors(lambda y: 1), "as `errors`, an array of shape"),
        (with_errors(lambda y: -np.eye(8)), "positive semidefinite"),
        (with_errors(lambda y: abs(y).mean() * np.eye(8)), "other errors than in its first call"),
    ],
)
def test_a_wrong_result_is_refused(function, words):
    with pytest.raises(InputError, match=words):
        small("dft", 16, "pm").run("rates", csi=function)


def test_it_sees_no_truth_that_it_has_not_declared():
    seen = []
    small("dft", 2, "pm").run("rates", csi=lambda y, known: seen.append(known) or matched(y, known))
    given = ["drift", "gain", "noise", "pilot", "pilot_power", "pilots", "rng", "serves"]
    assert dir(seen[0]) == given


def test_the_example_stands_beside_a_built_in_scheme_with_its_options_and_a_search(folder):
    overlay = {"rates.csi": ["pm", EXAMPLE], "dmrs.pilots": "best"}
    keeping_all = summary(overlay, {"rates.csi_options.threshold": 0})
    assert keeping_all["sum_se"].iloc[1] == pytest.approx(keeping_all["sum_se"].iloc[0], rel=1e-4)
    table = summary(overlay)
    assert table["nmse"].iloc[1] < table["nmse"].iloc[0]
    assert simulate("estimates", TINY, csi=EXAMPLE)["estimate"].any()


def test_the_subspaces_of_a_search_for_lam_reach_it(folder):
    Path("mine.py").write_text(
        "import cfmimo, numpy as np\n"
        "@cfmimo.declare(needs='subspaces')\n"
        "def project(y, context):\n"
        "    f = context.subspaces\n"
        "    return np.matvec(f @ f.conj().swapaxes(2, 3), y[:, :, context.pilot])\n"
    )
    best = {"dmrs.pilots": "best", "subspace.lam": "best"}
    ours, own = summary({"rates.csi": ["unprojected", "mine.py:project"]}, best)["sum_se"]
    assert own == pytest.approx(ours, rel=1e-4)


@pytest.mark.parametrize(
    ("needs", "options", "words"),
    [
        ("'fitted'", {}, "needs covariances, but subspace.method: rpca"),
        ("('fitted', 'covariances')", {}, "Declare one of them"),
        ("'channels'", {}, "one of covariances, fitted, subspaces"),
        ("'subspaces'", {"scale": 1}, "rates.csi_options.scale: mine.py:f has no such option"),
    ],
)
def test_what_cannot_run_is_refused_before_any_job(folder, needs, options, words):
    Path("mine.py").write_text(f"import cfmimo\n@cfmimo.declare(needs={needs})\ndef f(y, c): ...")
    with pytest.raises(InputError, match=words):
        tiny_plan({"rates": {"csi": "mine.py:f", "csi_options": options}}).target("summary")
