"""Every step takes a user's function in the same way."""

import shutil
from itertools import product

import numpy as np
import pytest
import yaml
from support import ROOT, TINY, projector, stages_of, summary, tiny_plan

from cfmimo import InputError
from cfmimo.model.access.clusters import CLUSTER_RULES
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.pilots import PILOT_RULES
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.channels.models import CHANNEL_MODELS
from cfmimo.model.choices import facts_of
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.network.path_loss import PATH_LOSS_MODELS
from cfmimo.model.network.placement import PLACEMENTS
from cfmimo.model.sounding.hopping import HOPPING_SCHEMES
from cfmimo.pipeline.code.fingerprint import source_file
from cfmimo.pipeline.config.reading import flattened
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots

pytestmark = pytest.mark.usefixtures("folder")
BASE = flattened(yaml.safe_load(TINY.read_text())) | {"propagation.snr_db": 100}
DOWNLINK = {"rates.link": "downlink"}
STEPS = {
    "network.placement": (PLACEMENTS, {}),
    "propagation.model": (PATH_LOSS_MODELS, {}),
    "channel.model": (CHANNEL_MODELS, {}),
    "dmrs.method": (PILOT_RULES, {}),
    "association.method": (CLUSTER_RULES, {}),
    "srs.hopping": (HOPPING_SCHEMES, {}),
    "subspace.method": (ESTIMATORS, {}),
    "rates.combiner": (COMBINERS, {"rates.bound": "achievable"}),
    "rates.power_control": (UPLINK_POWERS, {}),
    "rates.downlink_powers": (DOWNLINK_POWERS, DOWNLINK),
}
NEED_MORE = ("paths", "samples", "fractional")  # a file, or an exponent


def rate(settings, csi="estimated"):
    return stages_of(BASE | settings, csi=csi)["rates"]["rate"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "name"),
    [(key, name) for key, (table, _) in STEPS.items() for name in table if name not in NEED_MORE],
)
def test_a_built_in_function_copied_to_a_users_file_gives_the_same_rates(key, name):
    table, more = STEPS[key]
    more = more | ({"rates.combiner": "mr"} if name == "max_min_per_ru" else {})
    module, function = table[name].__module__, table[name].__name__
    shutil.copy(source_file(module), "mine.py")
    csi = "fitted" if name in ("covariance", "least_squares", "sample_covariance") else "estimated"
    copied = rate(more | {key: f"mine.py:{function}"}, csi)
    np.testing.assert_allclose(copied, rate(more | {key: name}, csi), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    ("key", "function", "options"),
    [
        ("network.placement", "hot_spot", {"network.options.spread_m": 5}),
        ("propagation.model", "two_slopes", {"propagation.options.breakpoint_m": 20}),
        ("channel.model", "exponential", {"channel.options.correlation": 0.5}),
        ("dmrs.method", "farthest_reuse", {}),
        ("association.method", "most_of_the_gain", {"association.options.share": 0.5}),
        ("srs.hopping", "linear_hops", {}),
        ("rates.power_control", "capped_snr", {"rates.power_options.most_db": 3}),
        ("rates.downlink_powers", "favour_the_weak", {"rates.power_options.exponent": 1}),
    ],
)
def test_each_example_and_its_option_change_the_rates(key, function, options):
    more = STEPS[key][1]
    mine = more | {key: f"{ROOT}/examples/my_steps.py:{function}"}
    assert rate(mine).sum() > 0 and not np.allclose(rate(mine), rate(more))
    assert not options or not np.allclose(rate(mine | options), rate(mine))


@pytest.mark.parametrize(
    ("key", "body", "words"),
    [
        ("propagation.model", "-x.T", r"shape \(12, 4\).*\(ru = 4, ue = 12\)"),
        ("propagation.model", "80 + x", "neither path losses nor linear gains"),
        ("propagation.model", "x * np.nan", "NaN"),
        ("channel.model", "np.eye(8)", r"\(ru = 4, ue = 12, antenna = 8, antenna2 = 8\)"),
        ("channel.model", "np.tile(-np.eye(8), (4, 12, 1, 1))", "eigenvalue -1"),
        ("channel.model", "np.triu(np.ones((4, 12, 8, 8)))", "not Hermitian"),
        ("channel.model", "np.zeros((4, 12, 8, 8))", "covariance of zeros"),
        ("dmrs.method", "np.arange(12)", "4 as a pilot.*from -1 to 3"),
        ("dmrs.method", "np.full(12, 0.5)", "0.5 as a pilot"),
        ("dmrs.method", "None", "a NoneType"),
        ("dmrs.method", "c.covariances", r'declare\(needs="covariances"\)'),
        ("dmrs.method", "c.serves", "has no serves. It holds .*pilots"),
        ("dmrs.method", "x.fill(0)", "read-only"),
        ("association.method", "x", "as a truth value"),
        ("association.method", "c.pilot.sort()", "read-only"),
        ("srs.hopping", "np.full((12, 5), 5)", "5 as a subcarrier.*from 0 to 4"),
        ("rates.power_control", "np.full(12, 1.5)", "the power 1.5"),
        ("rates.power_control", "np.full(12, -1)", "the power -1"),
        ("rates.power_control", "setattr(c, 'pilots', 2)", "read-only"),
        ("rates.downlink_powers", "np.full(12, 50)", "above its limit"),
        ("rates.downlink_powers", "-np.ones((4, 12))", "the power -1"),
        ("rates.combiner", "c.errors.fill(0)", "read-only"),
        ("rates.combiner", "c.serves.fill(0)", "read-only"),
        ("rates.combiner", "c.active.fill(0)", "read-only"),
    ],
)
def test_a_fault_gets_one_line_that_names_the_function(folder, key, body, words):
    (folder / "mine.py").write_text(f"import numpy as np\ndef f(x, c):\n    return {body}\n")
    with pytest.raises(InputError, match=rf"\A.*mine.py:f .*{words}.*\Z"):
        rate(STEPS[key][1] | {key: "mine.py:f"}, "pm" if key != "srs.hopping" else "estimated")


def test_true_covariances_come_on_request_and_only_then_add_a_dependency(folder):
    (folder / "mine.py").write_text(
        "import cfmimo\n"
        "@cfmimo.declare(needs='covariances')\n"
        "def f(gain, context):\n"
        "    return context.covariances[:, :, 0, 1].imag > 0\n"
    )
    mine = {"association.method": "mine.py:f", "dmrs.method": "master"}
    stages = stages_of(BASE | mine)
    true = projector(covariance_roots(stages["scattering"], gain(stages["fading"]), ...))
    np.testing.assert_array_equal(stages["dmrs"]["serves"], true[:, :, 0, 1].imag > 0)
    for overlay, reads_them in ((mine, True), ({}, False)):
        (job,) = tiny_plan(overlay).target("all_dmrs").jobs()
        assert ("scattering" in job.node.inputs) == reads_them


def test_a_silent_ue_is_served_by_none_and_an_unserved_ue_is_silent():
    dmrs = stages_of(BASE).run(
        "dmrs",
        pilot_rule=lambda gain, _: np.arange(12) % 5 - 1,
        cluster_rule=lambda gain, _: np.tile(np.arange(12) > 1, (4, 1)),
    )
    silent = [0, 1, 5, 10]
    for has in (dmrs["pilot"] >= 0, dmrs["leader"] >= 0, dmrs["serves"].any(axis=0)):
        assert np.flatnonzero(~has).tolist() == silent


@pytest.mark.slow
@pytest.mark.parametrize(("pilots", "clusters"), list(product(PILOT_RULES, CLUSTER_RULES)))
def test_every_rule_runs_with_the_schemes_combiners_links_and_bounds(pilots, clusters):
    """Each pair of rules meets every scheme and every combiner, in another pairing."""
    rules = {"dmrs.method": pilots, "association.method": clusters, "association.threshold": 30}
    stages = stages_of(BASE | rules | {"subspace.method": "covariance"}, csi="fitted")
    rng = np.random.default_rng([len(pilots), len(clusters)])
    for csi, combiner in zip(CSI_SCHEMES, rng.permutation(list(COMBINERS)).tolist(), strict=True):
        is_distributed = facts_of(COMBINERS[combiner])["kind"] == "distributed"
        suited = [name for name in DOWNLINK_POWERS if is_distributed or name != "max_min_per_ru"]
        for link, bound in product(("uplink", "downlink"), ("genie", "achievable")):
            up, down = rng.choice(["max_min", "max_sum"]), rng.choice(suited)
            way = {"link": link, "bound": bound, "power_control": up, "downlink_powers": down}
            found = stages.run("rates", csi=csi, combiner=combiner, **way)["rate"]
            assert np.isfinite(found).all() and found.min() >= 0 and found.any()
            assert not found[stages["dmrs"]["pilot"] < 0].any()


@pytest.mark.slow
def test_the_search_works_where_served_pairs_are_not_eligible():
    rules = {"dmrs.method": "greedy", "association": {"method": "all", "threshold": 30}}
    rules["rates"] = {"csi": "estimated", "power_control": "max_min"}
    searched = summary(rules, {"dmrs.pilots": "best", "subspace.lam": "best"}).loc["estimated"]
    fixed = {"dmrs.pilots": int(searched["best_pilots"]), "subspace.lam": searched["best_lam"]}
    assert summary(rules, fixed).loc["estimated", "sum_se"] == searched["sum_se"] > 0
