"""What the targets deliver, with their jobs run in this process."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from support import TINY, make, projector, stages_of, summary, tiny_plan

from cfmimo import InputError, load_stage, open_dataset
from cfmimo.analysis.plots.presentation import Presentation
from cfmimo.analysis.plots.sweep import draw

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]


def write_study(folder, text, name="mine"):
    (folder / "config/studies").mkdir(parents=True, exist_ok=True)
    (folder / f"config/studies/{name}.yaml").write_text(text)


def test_the_summary_follows_from_the_stages():
    table = summary({"layouts": 3, "chunk_layouts": 2})
    assert list(table.index) == ["ideal", "sp", "estimated", "pm"]
    assert list(table.columns[:5]) == ["sum_se", "sum_se_ci95", "pe", "captured", "zero_share"]
    layouts = [stages_of(yaml.safe_load(TINY.read_text()), layout) for layout in range(3)]
    sum_se = [(1 - 4 / 200) * stages["rates"]["rate"].sum() for stages in layouts]
    pairs = [
        np.mean([s["efficiency"][name].mean() for s in layouts])
        for name in ("pe", "captured", "zero")
    ]
    wanted = [np.mean(sum_se), 4.302653 * np.std(sum_se, ddof=1) / 3**0.5, *pairs]
    np.testing.assert_allclose(table.iloc[:, :5].loc["estimated"], wanted, rtol=1e-5)
    assert table["pe"].drop("estimated").isna().all()


def test_chunks_change_no_number():
    def stage(name, size):
        make("summary", overlay := {"layouts": 3, "chunk_layouts": size, "subspace.lam": 0.8})
        return load_stage(name, [TINY, overlay])

    for name in ("channels", "subspaces", "efficiency", "rates"):
        assert stage(name, 1).equals(stage(name, 3))


def test_a_searched_lam_gives_what_that_lam_gives_when_set():
    searched = summary({"subspace.lam": "best", "dmrs.pilots": "best"}).loc["estimated"]
    chosen = {"subspace.lam": searched["best_lam"], "dmrs.pilots": int(searched["best_pilots"])}
    columns = ["sum_se", "pe", "captured", "zero_share"]
    assert list(summary(chosen).loc["estimated", columns]) == list(searched[columns])


def test_the_search_uses_layouts_of_its_own_and_marks_its_maximum():
    files = make("figures", {"layouts": 1})
    search, panel = (pd.read_csv(files[f"tables/{name}.csv"]) for name in ("search", "sum_se"))
    assert search.columns[-1] == "bound_used" and set(search["bound_used"]) == {"genie"}
    assert set(pd.read_csv(files["tables/claims.csv"])["bound_used"]) == {"genie"}
    for scheme, tried in search.groupby("scheme"):
        (best,) = tried[tried["best"] == 1].itertuples()
        (shown,) = panel[panel["scheme"] == scheme].itertuples()
        assert 0.999 * tried["sum_se"].max() <= best.sum_se != shown.sum_se
        assert tried["pilots"].min() < best.pilots == shown.best_pilots < tried["pilots"].max()


@pytest.mark.parametrize(
    "extreme",
    [
        {"network.ues": 1},
        {"network.rus": 1, "figures.sum_se": {"rus": [1], "total_antennas": 1}},
        {"dmrs.pilots": 1, "rates.block_symbols": 2},
        {"association.threshold": 1e30},
        {"network.ues": 25, "srs.slots": 1},
        {"network.antennas": 1, "channel": {"realizations": 1, "spread_deg": 360}},
    ],
)
def test_extreme_networks_give_finite_figures(extreme):
    files = make("figures", extreme)
    assert np.isfinite(pd.read_csv(files["tables/sum_se.csv"])["sum_se"]).all()
    assert pd.read_csv(files["tables/rate_cdf.csv"])["cdf"].between(0, 1).all()
    table = summary(extreme)
    if "association.threshold" in extreme:
        assert (table["sum_se"] == 0).all() and (table["outage_share"] == 1).all()
    else:
        assert (table["sum_se"] > 0).all() and 0 <= table.loc["estimated", "pe"] <= 1


@pytest.mark.parametrize(
    "settings",
    [
        {"subspace.lam": "adaptive"},
        {"subspace": {"solver": "cvxpy", "epsilon": 2}, "layouts": 1},
        *(
            {"subspace.method": m, "channel.model": "one_ring"}
            for m in ("pca", "median_window", "joint", "joint_oversampled")
        ),
    ],
)
def test_other_methods_run_through(settings):
    settings = settings | {"srs.subcarriers": 11}  # on five, collisions leave PCA little but chance
    table = summary(settings | {"rates.csi": ["ideal", "lmmse", "unprojected"]})
    ideal, lmmse, unprojected = table["sum_se"]
    # The combiner is not optimal, so on a network this small LMMSE can edge past ideal CSI.
    assert 0.4 * ideal < unprojected < min(ideal, lmmse) and 0.9 < lmmse / ideal < 1.05

    truth, found, dmrs, rates = (
        load_stage(stage, [TINY, settings], csi="unprojected")
        for stage in ("scattering", "subspaces", "dmrs", "rates")
    )
    by_layout = []
    for layout in range(truth.sizes["layout"]):
        true = projector((truth["basis"] * truth["share"] ** 0.5)[layout].values)
        by_pair = []
        for ru, ue in np.argwhere(dmrs["serves"][layout].values):
            row = (found["pair_ru"][layout] == ru) & (found["pair_ue"][layout] == ue)
            onto = projector(np.nan_to_num(found["basis"][layout, row.values.argmax()].values))
            captured, rank = (onto @ true[ru, ue]).trace().real, onto.trace().real
            by_pair.append([captured / rank / np.linalg.norm(true[ru, ue]) ** 2, captured, rank])
        by_layout.append(np.mean(by_pair, axis=0))
    pe, captured, rank = np.mean(by_layout, axis=0)
    row = table.loc["unprojected"]
    assert unprojected == pytest.approx(0.98 * float(rates["rate"].sum("ue").mean()), rel=1e-5)
    assert (row["pe"], row["captured"]) == pytest.approx((pe, captured), rel=1e-4)
    assert captured > rank / 8 + 0.1  # a random subspace captures its share of the dimensions
    if "subspace.method" not in settings:
        assert row["missed"] == 0


def test_a_study_gives_paired_differences_and_keeps_labels_as_text(folder):
    write_study(
        folder,
        r"""
title: $\broken{ & <b>
sweep:
  network.ues: [6, 12]
  scheme: {"=1+1": {rates.csi: pm}, "_$x^$": {rates.csi: sp}}
x: network.ues
lines: scheme
baseline: _$x^$
metric: [sum_se, difference, pe]
""",
    )
    files = make("mine")
    table, dataset = pd.read_csv(files["studies/mine.csv"]), open_dataset(files["studies/mine.nc"])
    assert list(table["scheme"]) == ["'=1+1", "_$x^$"] * 2
    each = dataset["sum_se_each"].sel({"network.ues": 12})
    paired = (each.sel(scheme="=1+1") - each.sel(scheme="_$x^$")).values
    wanted = [paired.mean(), 12.7062 * paired.std(ddof=1) / 2**0.5]
    np.testing.assert_allclose(
        table.loc[2, ["difference", "difference_ci95"]].astype(float), wanted, rtol=1e-5
    )
    assert table.loc[2, "sum_se"] == summary().loc["pm", "sum_se"]
    assert files["studies/mine.png"].read_bytes().startswith(b"\x89PNG")


def test_a_study_of_cdfs_and_the_percentiles_follow_from_the_stored_rates(folder):
    sweep = "sweep: {rates.combiner: [paper, mr], rates.link: [uplink, downlink]}"
    write_study(folder, f"{sweep}\nx: rate\nlines: rates.combiner\npanels: rates.link")
    files = make("mine", {"rates.csi": "sp"})
    chosen = {"rates": {"combiner": "mr", "link": "downlink"}}
    rates = load_stage("rates", [TINY, chosen], csi="sp")["rate"].values
    row, cdf = (pd.read_csv(files[f"studies/mine.{kind}"]) for kind in ("csv", "cdf.csv"))
    found = row.loc[3, ["rate_p5", "rate_median"]].astype(float)
    np.testing.assert_allclose(found, np.quantile(rates, [0.05, 0.5]), rtol=1e-5)
    cdf = cdf[(cdf["rates.combiner"] == "mr") & (cdf["rates.link"] == "downlink")]
    np.testing.assert_allclose(cdf["cdf"], [(rates <= r).mean() for r in cdf["rate"]], rtol=1e-5)
    assert files["studies/mine.png"].read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sweep: {seed: [1]}\nx: rate\npanels: seed", "`lines` must name an axis"),
        ("sweep: {network.ue: [1]}\nx: network.ue", "Did you mean network.ues?"),
        ("sweep: {srs.subcarriers: [6]}\nx: srs.subcarriers", "Use 5 or 7"),
        ("sweep: {seed: [1], dmrs.pilots: [2]}\nx: seed", "name each axis"),
        ("sweep: {seed: [1, 1]}\nx: seed", "appears twice"),
        ("sweep: {rates.power_control: [0, 1, 1.0]}\nx: rates.power_control", "appears twice"),
        ("sweep: {network: {ues: [1, 2]}}\nx: network", "write it dotted"),
        ("sweep: {seed: [1]}\nx: seed\nmetric: speed", "metric = 'speed'"),
        ("sweep: {seed: [1]}\nx: seed\nbaseline: 2", "baseline = 2"),
        ("sweep: {seed: [1]}\nx: seed\nline: a", "Did you mean lines?"),
        ("sweep: {plot.dpi: [50]}\nx: plot.dpi", "cannot be swept"),
        ("sweep: {a/b: {one: {}}}\nx: a/b", "Rename the axis"),
        ("x: seed", "sweep: it is required"),
    ],
)
def test_a_faulty_study_is_named_and_stops_only_itself(folder, text, words):
    write_study(folder, text)
    plan = tiny_plan()
    with pytest.raises(InputError, match=r"mine\.yaml") as caught:
        plan.target("studies")
    assert words in str(caught.value)
    assert plan.source("tables/summary.csv")


def test_the_shipped_studies_can_be_planned_and_share_stages():
    plan = tiny_plan()
    plan.target("studies")
    assert {"estimators", "budget", "hopping", "load", "off_grid", "sensitivity"} <= set(
        plan.studies
    )
    cautions = " ".join(plan.target("studies").cautions)
    assert "several schemes" not in cautions and "Set rates.csi: fitted" not in cautions
    before = set(plan.jobs)
    plan.target("summary")
    assert not {plan.jobs[stem].node.stage for stem in set(plan.jobs) - before} & {
        "layouts",
        "subspaces",
    }


def test_an_undefined_panel_leaves_its_neighbour_a_scale():
    values = (("x", "panel"), [[1.0, np.nan], [2.0, np.nan]], {"long_name": "PE", "units": "1"})
    table = xr.Dataset({"pe": values, "pe_ci95": values}, {"x": [1, 2], "panel": ["a", "b"]})
    defined, undefined = draw(
        table, Presentation(), metric=["pe"], x="x", lines=None, panels="panel"
    ).axes
    assert defined.get_yticklabels() and not undefined.get_yticklabels()
