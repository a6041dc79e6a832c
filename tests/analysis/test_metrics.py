"""The metrics, against the stages that they are measured on."""

from pathlib import Path

import numpy as np
import pytest
from study_files import SCHEMES, planned_study, stems, study_table
from support import ROOT, TINY, summary

from cfmimo import InputError, load_stage

pytestmark = pytest.mark.usefixtures("folder")
T_ONE_DEGREE = 12.706205
EXAMPLE = f"{ROOT}/examples/my_metric.py:fronthaul_load"


def per_user_se(csi, *overlays):
    return (1 - 4 / 200) * load_stage("rates", [TINY, *overlays], csi=csi)["rate"].values


@pytest.mark.slow
def test_the_summary_has_the_per_user_se_and_the_cluster_size():
    overlay = {"rates.csi": "pm", "association.threshold": 30, "propagation.bandwidth_mhz": 20}
    row = summary(overlay).loc["pm"]
    se = per_user_se("pm", overlay)
    sizes = load_stage("dmrs", [TINY, overlay])["serves"].sum("ru").values
    assert (sizes == 0).any()
    wanted = [*np.quantile(se, [0.05, 0.5]), np.mean([each[each > 0].mean() for each in sizes])]
    found = row[["se_p5", "se_median", "cluster_size"]].astype(float)
    np.testing.assert_allclose(found, wanted, rtol=1e-6)
    nmse = load_stage("accuracy", [TINY, overlay], csi="pm")["nmse"].mean("ue").mean()
    assert row["nmse"] == pytest.approx(float(nmse), rel=1e-6) and "covariance_nmse" not in row
    assert row["throughput_mbps"] == pytest.approx(20 * se.sum(axis=1).mean(), rel=1e-6)
    assert list(row.index).index("se_p5") > list(row.index).index("layouts")
    assert not list(Path("results/data").glob("channels/*/*"))
    assert load_stage("channels", [TINY, overlay]).sizes["realization"] == 8


@pytest.mark.slow
def test_the_worst_ue_the_lead_and_the_cdf_follow_from_the_rates():
    served = {"dmrs.pilots": 12}
    table, _ = study_table(served, metric=["se_min", "lead"])
    pm, sp = (per_user_se(csi, served) * 188 / 196 for csi in ("pm", "sp"))
    worst_pm, worst_sp = pm.min(axis=1), sp.min(axis=1)
    share = worst_sp.mean() / worst_pm.mean()
    spread = np.std(worst_sp - share * worst_pm, ddof=1) / worst_pm.mean() / 2**0.5
    np.testing.assert_allclose(table["se_min"], [worst_pm.mean(), worst_sp.mean()], rtol=1e-6)
    np.testing.assert_allclose(table["lead"], [0, 100 * (share - 1)], rtol=1e-5)
    np.testing.assert_allclose(table["lead_ci95"], [0, 100 * T_ONE_DEGREE * spread], rtol=1e-5)

    cdf, _ = study_table(served, suffix="cdf.csv", x="se", lines="scheme")
    cdf = cdf[cdf["scheme"] == "SP"]
    np.testing.assert_allclose(cdf["cdf"], [(sp <= x).mean() for x in cdf["se"]], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("metric", "pick"), [("sum_se", max), ("outage_share", min)])
def test_several_baselines_mean_the_best_at_each_point(metric, pick):
    lines = {"Few": {"dmrs.pilots": 1}, "Many": {"dmrs.pilots": 8}, "Some": {"dmrs.pilots": 4}}
    table, _ = study_table(
        overrides={"rates.csi": "pm"},
        sweep={"rates.block_symbols": [9, 200], "rule": lines},
        metric=[metric, "lead"],
        x="rates.block_symbols",
        lines="rule",
        baseline=["Few", "Many"],
    )
    for _, rows in table.groupby("rates.block_symbols"):
        values = dict(zip(rows["rule"], rows[metric], strict=True))
        best = pick(["Few", "Many"], key=values.get)
        assert set(rows["baseline"]) == {best}
        np.testing.assert_allclose(rows["difference"], rows[metric] - values[best], atol=1e-4)
    assert set(table["baseline"]) == ({"Few", "Many"} if metric == "sum_se" else {"Many"})


@pytest.mark.slow
def test_an_axis_may_have_the_name_of_a_metric_that_is_not_asked_for():
    sweep = {"cluster_size": {1: {"association.max_cluster": 1}}, "lead": SCHEMES["scheme"]}
    table, _ = study_table(sweep=sweep, x="cluster_size", lines="lead")
    assert list(table["lead"]) == ["PM", "SP"]
    assert not {"cluster_size_ci95", "lead_ci95", "throughput_mbps", "nmse"} & set(table)
    with pytest.raises(InputError, match="Rename the axis"):
        planned_study(sweep=sweep, x="cluster_size", lines="lead", metric="cluster_size")


def test_a_table_reads_only_what_its_metrics_need():
    def stages(metric):
        return list(planned_study(metric=metric).points["mine"][0].stages)

    assert stages("cluster_size") == stages("pe") == ["dmrs"]
    assert stages("se_p5") == ["dmrs", "rates"]
    assert stages("nmse") == ["accuracy", "dmrs"]
    assert stages("collision_share") == ["dmrs", "srs"]


def test_the_throughput_needs_a_bandwidth():
    with pytest.raises(InputError, match=r"throughput_mbps needs propagation\.bandwidth_mhz"):
        planned_study(metric="throughput_mbps")


@pytest.mark.slow
def test_an_own_metric_gets_the_layout_and_its_swept_options():
    Path("own.py").write_text("def se_per_watt(results, watts): return results.se.sum() / watts")
    table, _ = study_table(
        overrides={"rates.csi": "pm"},
        sweep={"metric_options.watts": [1, 4]},
        x="metric_options.watts",
        metric=["own.py:se_per_watt", EXAMPLE, "ratio"],
        metric_options={"bits": 3},
    )
    busiest = load_stage("dmrs", TINY)["serves"].sum("ue").max("ru").values
    np.testing.assert_allclose(table["fronthaul_load"], 6 * 0.98 * busiest.mean(), rtol=1e-6)
    np.testing.assert_allclose(table["se_per_watt"], table["sum_se"] / [1, 4], rtol=1e-6)
    assert list(table["ratio"]) == [1, 0.25]


def test_an_edit_of_an_own_metric_renews_only_what_follows_the_stages():
    def planned(source):
        Path("own.py").write_text(source)
        node = planned_study(metric="own.py:f").delivered["studies/mine.csv"]
        return stems(metric="own.py:f"), [job.stem for job in node.job().needs()]

    files, stages = planned("def f(results): return 1")
    edited_files, edited_stages = planned("def f(results): return 22")
    assert stages == edited_stages and not set(files.values()) & set(edited_files.values())


@pytest.mark.slow
def test_a_faulty_own_metric_is_named():
    for body, words in {
        "return results.se": r"returned an array of shape \(12,\)",
        "pass": "returned None",
        "return 1j": "returned a complex",
        "return float('inf')": "returned inf",
        "results.rate[0] = 9": "raised ValueError at line 1: .*read-only",
    }.items():
        Path("own.py").write_text(f"def f(results): {body}")
        with pytest.raises(InputError, match=rf"^own\.py:f {words}"):
            study_table(metric="own.py:f")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"metric": EXAMPLE, "metric_options": {"bit": 1}}, "Did you mean bits?"),
        ({"metric": EXAMPLE, "metric_options.bits": "many"}, "must be a whole number"),
        ({"metric_options": {"bits": 1}}, "`metric` names none"),
        ({"metric": "own.py:sum_se"}, "already has a column sum_se"),
        ({"metric": "absent.py:f"}, "absent.py cannot be read"),
        ({"metric": "lead"}, "say what to compare first"),
        ({"baseline": ["PM", "MP"]}, "one or several of PM, SP"),
        ({"baseline": []}, "one or several of PM, SP"),
    ],
)
def test_faulty_metrics_are_refused_before_any_job(keys, words):
    with pytest.raises(InputError) as caught:
        planned_study(**keys)
    assert words in str(caught.value)
