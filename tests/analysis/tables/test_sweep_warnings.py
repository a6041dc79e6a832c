"""A study says so where its table's numbers may not mean what they seem to."""

from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from running import run_here
from scipy import stats
from study_files import SCHEMES, study_table
from support import TINY, stages_of, tiny_plan

from cfmimo import load_stage
from cfmimo.pipeline.config.yaml_text import read_yaml

pytestmark = pytest.mark.slow
PM = {"rates.csi": "pm"}


@pytest.fixture(scope="module", autouse=True)
def shared_folder(tmp_path_factory):
    """One store for all tests, so that each stage runs once."""
    with chdir(tmp_path_factory.mktemp("studies")):
        yield


def own_study(source, *paired, values=(0, 10), **overlay):
    """The table and the warnings of the one function in `source`, swept over its option `c`."""
    Path("own.py").write_text(source)
    name, axis = source.split("def ")[1].partition("(")[0], "metric_options.c"
    metric = [f"own.py:{name}", *paired]
    return study_table(PM | overlay, sweep={axis: list(values)}, x=axis, metric=metric)


def test_an_axis_that_no_stage_reads_is_named_with_its_keys():
    weights = {"Low": {"subspace.lam": 0.5, "seed": 1}, "High": {"subspace.lam": 0.8, "seed": 1}}
    _, (warning,) = study_table(sweep=SCHEMES | {"weight": weights}, lines="weight")
    assert warning.startswith("mine: the axis weight (subspace.lam) changes no result")


def test_so_is_one_that_is_read_to_no_effect_unless_it_changes_one_line():
    key = "association.max_cluster"
    study = {"x": key, "metric": "cluster_size"}
    lines = {"Four RUs": {}, "Eight RUs": {"network.rus": 8, "dmrs.pilots": 12}}
    _, (warning,) = study_table(PM, **study, sweep={key: [4, 8]})
    assert f"the axis {key} changes no result" in warning
    _, warnings = study_table(PM, **study, sweep={key: [4, 8], "size": lines}, lines="size")
    assert not warnings


@pytest.mark.parametrize(
    ("head", "level", "words"),
    [
        ("def f", -1000, "f is negative at some points"),
        ("def f_db", 1000, "f_db is in dB"),
        ("import cfmimo\n@cfmimo.declare(unit='dBm')\ndef f", -1000, "f is in dB"),
    ],
)
def test_the_larger_value_leads_and_a_share_of_a_level_is_doubted(head, level, words):
    source = f"{head}(results, c): return {level} + c + results.ue_position[0, 0]"
    table, (warning,) = own_study(source, "lead")
    baseline = level + load_stage("layouts", TINY)["ue_position"][:, 0, 0].values
    lead = 100 * 10 / abs(baseline.mean())
    half = lead * stats.t.ppf(0.975, 1) * stats.sem(baseline) / abs(baseline.mean())
    np.testing.assert_allclose(table[["lead", "lead_ci95"]], [[0, 0], [lead, half]], rtol=1e-6)
    assert words in warning and "Use difference in place of lead" in warning


def test_the_difference_of_levels_needs_no_warning():
    table, warnings = own_study("def f_dbm(results, c): return c - 102", "difference")
    assert list(table["difference"]) == [0, 10] and not warnings


def test_layouts_on_which_a_metric_is_nan_are_counted():
    x = np.sort([stages_of(read_yaml(TINY), n)["layouts"]["ue_position"][0, 0] for n in range(4)])
    source = "def f(r, c): return r.ue_position[0, 0] if r.ue_position[0, 0] > c else float('nan')"
    limits = [int(x[0]) + 1, 0, 600]
    table, (warning,) = own_study(source, "difference", values=limits, layouts=4)
    np.testing.assert_allclose(table["f"], [x[1:].mean(), x.mean(), np.nan], rtol=1e-6)
    assert list(table["f_layouts"]) == [3, 4, 0] and list(table["difference_layouts"]) == [3, 3, 0]
    counts = [f"{name}_layouts" for name in ("f", "ratio", "difference", "lead")]
    assert list(table.columns[-5:]) == [*counts, "bound_used"]
    assert "f is NaN on some layouts at 1 of 3 points" in warning and "as few as 3." in warning

    plan = tiny_plan(PM, {"layouts": 4})
    run_here([plan.target("mine").delivered["studies/mine.tex"].job()], plan.store)
    row = plan.source("studies/mine.tex").read_text().splitlines()[-4]
    assert row.endswith(r"($n = 4$) & $0$ ($n = 3$) \\")


def test_a_sweep_over_the_layouts_needs_no_count():
    axis = {"Few": {"layouts": 1}, "More": {"layouts": 2}}
    table, warnings = study_table(PM, sweep={"layouts": axis}, x="layouts", metric="cluster_size")
    assert not warnings and not list(table.filter(like="_layouts"))
