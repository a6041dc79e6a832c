"""Maximum ratio in closed form, and the terms that power rules get."""

import warnings

import numpy as np
import pytest
from small_network import FITTED, small
from support import TINY, stages_of, summary, tiny_plan
from wiring import context_of

from cfmimo import InputError, simulate
from cfmimo.model.link.bounds import HardeningTerms
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.fading import gain

MR = {"rates.combiner": "mr", "rates.bound": "hardening"}
EXACT = MR | {"rates.closed_form": True}
# Single antennas, where every RU serves every UE and pairs of UEs share a pilot.
NGO = {
    "network": {"rus": 6, "ues": 4, "antennas": 1, "side_m": 300},
    "channel.model": "uncorrelated",
    "dmrs": {"method": "master", "pilots": 2, "power": 2},
    "association.method": "all",
    "propagation.snr_db": 100,
}


@pytest.mark.slow
@pytest.mark.parametrize("csi", CSI_SCHEMES)
def test_each_scheme_agrees_with_many_realizations(csi):
    """The variance of ĥᴴh rests on fourth moments, so 2000 blocks leave errors of a few percent."""
    stages = small("one_ring", 2000, csi, FITTED | MR | {"dmrs.power": 0.2})
    for way in ({"power_control": 0.5}, {"link": "downlink"}):
        exact = stages.run("rates", closed_form=True, **way)["rate"]
        np.testing.assert_allclose(stages.run("rates", **way)["rate"], exact, rtol=0.08, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("way", [{"fusion": "sum"}, {"fusion": "best_ru"}, {"link": "downlink"}])
def test_the_terms_agree_with_many_realizations(way):
    stages = small("local_scattering", 2000, "lmmse", MR | {"network.array.rows": 2})
    exact, sampled = (stages.run("terms", closed_form=each, **way) for each in (True, False))
    for name in ("signal", "noise"):
        np.testing.assert_allclose(sampled[name], exact[name], rtol=0.15)
    total = exact["interference"].sum(axis=1, keepdims=True)
    assert (abs(sampled["interference"] - exact["interference"]) <= 0.15 * total).all()


def ngos_terms(stages):
    beta, pilot = gain(stages["fading"]), stages["dmrs"]["pilot"]
    same = pilot[:, None] == pilot
    return beta, beta**2 / (beta @ same + 1 / (2 * 2)), same & ~np.eye(4, dtype=bool)


def test_the_uplink_is_that_of_ngo_and_others():
    stages = stages_of(NGO | EXACT | {"rates.fusion": "sum", "rates.power_control": 1}, csi="lmmse")
    (beta, gamma, copilot), p = ngos_terms(stages), stages["rates"]["ue_power"]
    coherent = (copilot * (np.sqrt(gamma).T @ np.sqrt(gamma)) ** 2) @ p
    sinr = p * gamma.sum(axis=0) ** 2 / (coherent + (1 + beta @ p) @ gamma)
    np.testing.assert_allclose(stages["rates"]["rate"], np.log2(1 + sinr), rtol=1e-6)


def test_the_downlink_is_theirs_and_the_terms_of_each_ru_give_it_too(rng):
    stages = stages_of(NGO | EXACT | {"rates.link": "downlink"}, csi="lmmse")
    (beta, gamma, copilot), x = ngos_terms(stages), rng.random((6, 4)) / 8
    coherent = (np.sqrt(gamma).T @ np.sqrt(x)) ** 2
    sinr = coherent.diagonal() / ((copilot * coherent).sum(axis=1) + x.sum(axis=1) @ beta + 1)
    found = stages.run("rates", downlink_powers=lambda *_: x)
    np.testing.assert_allclose(found["rate"], np.log2(1 + sinr), rtol=1e-6)
    np.testing.assert_allclose(found["ru_power"], x.sum(axis=1))

    _, context = context_of(stages, "rates", "downlink_powers", x)
    mean = abs(np.einsum("lkj,lj->kj", context.ru_mean, np.sqrt(x))) ** 2
    total = mean.sum(axis=1) + np.einsum("lkj,lj->k", context.ru_variance, x) + 1
    np.testing.assert_allclose(mean.diagonal() / (total - mean.diagonal()), sinr, rtol=1e-6)


def test_a_centralized_precoder_has_no_terms_by_ru():
    stages = stages_of(NGO | {"rates": {"link": "downlink", "combiner": "zf"}}, csi="pm")
    with pytest.raises(InputError, match="need a distributed combiner"):
        stages.run("rates", downlink_powers=lambda _, context: context.ru_mean)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_stage_terms_holds_what_a_rule_gets(link):
    stages = stages_of(NGO | {"rates": {"link": link, "combiner": "lp_mmse"}}, csi="pm")
    key = "power_control" if link == "uplink" else "downlink_powers"
    _, context = context_of(stages, "rates", key, np.full(4, 0.01))
    assert len(stages["terms"]) == (3 if link == "uplink" else 4)
    for name, stored in stages["terms"].items():
        np.testing.assert_array_equal(stored, getattr(context, name))


def test_max_min_is_even_in_closed_form_and_warns_without(folder):
    config = [NGO, MR, {"layouts": 2, "rates.fusion": "sum", "rates.power_control": "max_min"}]
    with warnings.catch_warnings(action="error"):
        exact = simulate("rates", [*config, EXACT], csi="lmmse")
    assert np.ptp(exact["rate"].values, axis=1).max() < 1e-5
    with pytest.warns(UserWarning, match="terms from too few realizations") as caught:
        sampled = simulate("rates", config, csi="lmmse")
    assert len(caught) == 1
    assert sampled.attrs["bound_used"] == exact.attrs["bound_used"] == "hardening"


def test_only_a_rule_that_suffers_from_noisy_terms_gets_the_warning():
    stages = stages_of(NGO | MR, csi="lmmse")
    assert "warning" in stages.run("rates", power_control=lambda _, known: 0 * known.noise + 1)
    for rule in ("max_sum", 0.5, lambda *_: np.ones(4)):
        assert "warning" not in stages.run("rates", power_control=rule)


def test_the_stated_error_is_about_the_spread_of_the_terms_rates():
    stages = stages_of(NGO | MR | {"rates.fusion": "sum"}, csi="lmmse")
    exact, found = stages.run("rates", closed_form=True, bound="hardening")["rate"], []
    for seed in range(30):  # the same network with other realizations
        other = stages_of(NGO | MR | {"rates.fusion": "sum", "seed": seed}, csi="lmmse")
        other |= {name: stages[name] for name in ("layouts", "fading", "scattering", "dmrs")}
        found.append(other["rates"]["rate"] / exact)
    stated = HardeningTerms(**stages["terms"]).sampling_error(100)
    assert 0.5 < stated / np.std(found, axis=0).max() < 2


def test_a_search_runs_in_closed_form_and_no_realizations_count(folder):
    overlay = EXACT | {"rates.csi": "sp", "dmrs.pilots": "best"}
    assert summary(overlay).loc["sp", "sum_se"] > 0
    few = {"channel.realizations": 1, "search.realizations": 1}
    first, second = (tiny_plan(overlay, more).target("summary") for more in ({}, few))
    assert first.jobs()[0].stem == second.jobs()[0].stem and not second.cautions


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"rates.combiner": "lp_mmse"}, "only for rates.combiner: mr"),
        ({"rates.bound": "genie"}, "Set rates.bound: hardening"),
        ({"rates.bound": "achievable", "rates.fusion": "best_ru"}, "Set rates.bound: hardening"),
        ({"rates.csi": "mine.py:estimate"}, "needs a linear CSI scheme"),
        (
            {"channel": {"model": "samples", "samples": "h.npz"}, "propagation.snr_db": 0},
            "needs Gaussian channels",
        ),
    ],
)
def test_without_a_closed_form_it_is_refused_before_any_job(folder, overlay, words):
    (folder / "mine.py").write_text("def estimate(received, context): ...")
    np.savez("h.npz", channel=np.full((2, 12, 20, 4), 1 + 1j))
    with pytest.raises(InputError, match=words):
        tiny_plan(EXACT, overlay).target("summary")


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("csi", ["estimated", "sp", "lmmse"])
def test_a_network_in_outage_has_rates_terms_and_estimates(folder, link, csi):
    config = [TINY, EXACT, {"layouts": 1, "propagation.snr_db": -50, "rates.link": link}]
    for stage, name in (("rates", "rate"), ("terms", "signal"), ("estimates", "estimate")):
        assert not simulate(stage, config, csi=csi)[name].any()
