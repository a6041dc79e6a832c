"""Every table of rates names its bound, and no comparison crosses bounds without a word."""

from contextlib import chdir
from pathlib import Path

import pytest
from running import run_here
from study_files import study_table
from support import tiny_plan

pytestmark = pytest.mark.slow
ACHIEVABLE = {"rates": {"csi": "lmmse", "bound": "achievable"}}
SWEEP = {
    "sweep": {"rule": {"Central": {"rates.combiner": "mmse"}, "Local": {"rates.combiner": "mr"}}},
    "x": "rule",
}


@pytest.fixture(scope="module", autouse=True)
def shared_folder(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("bounds")):
        yield


def delivered(target, path, *overlays):
    """The file's lines, and the warnings of its jobs."""
    plan = tiny_plan(*overlays)
    warnings = run_here([plan.target(target).delivered[path].job()], plan.store)
    return plan.source(path).read_text().splitlines(), warnings


def test_a_lead_across_bounds_warns_and_the_latex_table_shows_them():
    table, (warning,) = study_table(ACHIEVABLE, **SWEEP, metric=["sum_se", "lead"])
    assert list(table.iloc[:, -1]) == list(table["bound_used"]) == ["known_estimates", "hardening"]
    assert "lead compares rule = Local (hardening) with Central (known_estimates)" in warning
    assert "rates.bound: hardening or genie" in warning
    lines, _ = delivered("mine", "studies/mine.tex", ACHIEVABLE)
    last_cells = [line.split(" & ")[-1] for line in lines if "&" in line]
    assert last_cells == [r"Bound \\", r"Known estimates \\", r"Hardening \\"]


def test_the_remedy_gives_one_bound_which_the_latex_table_only_notes():
    remedy = {"rates": {"csi": "lmmse", "bound": "hardening"}}
    table, warnings = study_table(remedy, **SWEEP, metric=["sum_se", "lead"])
    assert list(table["bound_used"]) == ["hardening"] * 2 and not warnings
    lines, _ = delivered("mine", "studies/mine.tex", remedy)
    assert "% bound_used: hardening" in lines and not any("Bound" in line for line in lines)


@pytest.mark.parametrize(
    "keys",
    [
        {"metric": "sum_se"},
        {"metric": ["cluster_size", "ratio", "sum_se"]},
        {
            "metric": ["sum_se", "ratio"],
            "sweep": SWEEP["sweep"] | {"rates.bound": ["hardening", "achievable"]},
            "lines": "rates.bound",
        },
    ],
    ids=["no comparison", "not of rates", "asked by name"],
)
def test_other_tables_with_two_bounds_do_not_warn(keys):
    table, warnings = study_table(ACHIEVABLE, **SWEEP | keys)
    assert table["bound_used"].nunique() == 2 and not warnings


def test_the_summary_warns_where_its_schemes_get_different_bounds():
    overlay = {"rates": {"csi": ["lmmse", "pm"], "combiner": "mmse", "bound": "achievable"}}
    lines, (warning,) = delivered("summary", "tables/summary.csv", overlay)
    assert [line.split(",")[-1] for line in lines] == ["bound_used", "known_estimates", "hardening"]
    assert "csi = pm (hardening) with lmmse (known_estimates)" in warning


def test_a_table_of_cdfs_has_the_column_and_one_without_rates_has_none():
    cdfs, _ = study_table(ACHIEVABLE, suffix="cdf.csv", **SWEEP | {"x": "se", "lines": "rule"})
    assert list(cdfs) == ["rule", "se", "cdf", "cdf_ci95", "bound_used"]
    found = set(zip(cdfs["rule"], cdfs["bound_used"], strict=True))
    assert found == {("Central", "known_estimates"), ("Local", "hardening")}
    assert "bound_used" not in study_table(ACHIEVABLE, **SWEEP, metric="cluster_size")[0]


def test_the_column_gives_way_to_an_axis_or_a_metric_of_its_name():
    Path("own.py").write_text("def bound_used(results): return 7")
    for keys, wanted in [
        (
            {"sweep": {"bound_used": SWEEP["sweep"]["rule"]}, "x": "bound_used"},
            ["Central", "Local"],
        ),
        (SWEEP | {"metric": "own.py:bound_used"}, [7, 7]),
    ]:
        assert list(study_table(ACHIEVABLE, **keys)[0]["bound_used"]) == wanted
        assert "Hardening" not in str(delivered("mine", "studies/mine.tex", ACHIEVABLE)[0])
