"""Settings of the rates, from a config to the plan and the summary."""

import numpy as np
import pytest
from support import ROOT, TINY, summary, tiny_plan

from cfmimo import InputError, load_stage
from cfmimo.pipeline.config.reading import load_config
from cfmimo.pipeline.planning.cautions import cautions


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"rates.csi": "fitted"}, "fitted needs covariances, but subspace.method: rpca"),
        ({"rates.bound": "achievable", "channel.realizations": 1}, "channel.realizations"),
        (
            {"rates.bound": "achievable", "search.realizations": 1, "dmrs.pilots": "best"},
            "search.realizations",
        ),
        ({"rates": {"link": "downlink", "downlink_powers": "max_min_per_ru"}}, "for distributed"),
        ({"rates.fusion": "sum"}, "but paper is two_stage"),
        ({"rates.combiner": "pmmse"}, "Did you mean p_mmse?"),
        ({"rates.combiner": "missing.py:mine"}, "rates.combiner: missing.py cannot be read"),
        ({"rates.options": {"loading": 2}}, "rates.options.loading"),
    ],
)
def test_what_cannot_run_is_refused_before_any_job(folder, overlay, words):
    with pytest.raises(InputError) as caught:
        tiny_plan(overlay).target("summary")
    assert words in str(caught.value)


def test_few_realizations_for_an_achievable_rate_get_a_caution():
    for count, wanted in ((16, True), (100, False)):
        config = load_config([{"rates.bound": "achievable", "channel.realizations": count}])
        assert any("flatter" in text for text in cautions(config)) == wanted


def test_the_defaults_keep_the_settings_of_earlier_stores():
    plan = tiny_plan()
    plan.target("summary")
    found = [job.node.settings for job in plan.jobs.values() if job.node.stage == "rates"]
    assert found and all(list(settings) == ["csi"] for settings in found)


@pytest.mark.slow
def test_a_users_combiner_runs_and_an_edit_reruns_it(folder):
    source, mine = (ROOT / "examples/my_combiner.py").read_text(), folder / "mine.py"
    overlay = {"rates": {"combiner": "mine.py:local_rzf", "csi": "sp"}, "dmrs.pilots": "best"}
    mine.write_text(source)
    first = summary(overlay).loc["sp", "sum_se"]
    loaded = summary(overlay, {"rates.options": {"loading": 1e4}}).loc["sp", "sum_se"]
    mine.write_text(source.replace("= 1.0", "= 1e4"))
    assert first != loaded == summary(overlay).loc["sp", "sum_se"]


def test_the_downlink_stores_the_rus_powers(folder):
    overlay = {"rates": {"link": "downlink", "combiner": "lp_mmse", "ru_power": 3, "csi": "sp"}}
    assert summary(overlay).loc["sp", "largest_ru_power"] == pytest.approx(3)
    np.testing.assert_allclose(load_stage("rates", [TINY, overlay], csi="sp")["ru_power"], 3)


def test_fitted_covariances_reach_the_search(folder):
    overlay = {"rates.csi": "fitted", "subspace.method": "covariance", "dmrs.pilots": "best"}
    searched = summary(overlay).loc["fitted"]
    fixed = summary(overlay, {"dmrs.pilots": int(searched["best_pilots"])})
    assert fixed.loc["fitted", "sum_se"] == searched["sum_se"] > 0


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"combiner": "mine.py:combine"}, ["declares no kind, so it is scored as a centralized"]),
        ({"combiner": f"{ROOT}/examples/my_combiner.py:local_rzf"}, []),
        ({"combiner": "mr", "link": "downlink", "downlink_powers": "max_min"}, ["max_min_per_ru"]),
        ({"combiner": "mmse", "link": "downlink", "downlink_powers": "max_min"}, []),
        ({"csi_options": {"scale": 2}}, ["rates.csi_options is not read"]),
    ],
)
def test_a_choice_that_may_mislead_gets_one_caution(folder, rates, words):
    (folder / "mine.py").write_text("def combine(estimates, knowledge): ...")
    found = set(tiny_plan({"rates": rates}).target("summary").cautions)
    assert all(wanted in text for text, wanted in zip(found, words, strict=True))
