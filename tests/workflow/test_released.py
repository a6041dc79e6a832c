"""A folder that the release of format 1 made with `cfmimo init`, and the results that it stored."""

from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support import command, stored, unpack_study_folder

from cfmimo import InputError, load_stage, open_dataset, simulate
from cfmimo.cli.main import main
from cfmimo.pipeline.config.reading import load_config
from cfmimo.pipeline.planning.plan import Plan

TINY, OWN = "config/tiny.yaml", "config/own.yaml"  # OWN has a user's estimator and a search
STAGES = "layouts fading scattering channels dmrs srs observations subspaces efficiency rates"


@pytest.fixture(autouse=True)
def released(folder):
    unpack_study_folder("format_1")


@pytest.mark.parametrize("stage", STAGES.split())
def test_an_older_result_loads_whole_with_a_warning(stage):
    with pytest.warns(UserWarning, match="older code") as said:
        loaded = load_stage(stage, TINY)
    (file,) = Path(str(said[0].message).split()[0]).iterdir()
    xr.testing.assert_equal(loaded, open_dataset(file))


def test_only_the_same_settings_count():
    with pytest.warns(UserWarning, match="rates/L4_M8_estimated_N5_own"):
        load_stage("rates", [TINY, OWN])
    for change in ({"seed": 2}, {"layouts": 3}, {"network.side_m": 501}, {"search.layouts": 2}):
        with pytest.raises(InputError, match="cfmimo run rates"):
            load_stage("rates", [TINY, OWN, change])
    with Path("examples/my_estimator.py").open("a") as script:
        script.write("EDIT = 1\n")
    with pytest.raises(InputError, match="cfmimo run rates"):
        load_stage("rates", [TINY, OWN])


def test_ls_and_prune_tell_older_from_unused(capsys):
    def lines(*words):
        assert main([*words, "--configfile", TINY]) == 0
        return capsys.readouterr().out.splitlines()

    def standing(listed, name):
        return {line.split()[2] for line in listed if name in line}

    for listed in (lines("ls"), lines("prune")):
        assert standing(listed, "L4_M8_ideal_tau4") == {"older"}
        assert standing(listed, "L4_M8_N5_own") == {"unused"}
    lines("prune", "--delete")
    assert standing(lines("ls"), "L4_M8") == {"older"}
    lines("prune", "--delete", "--older")
    assert not stored()


def test_all_its_targets_can_be_planned():
    plan = Plan(load_config([]))
    assert len(plan.studies) == 7 and all(plan.target(name).jobs() for name in plan.names)


@pytest.mark.slow
def test_it_runs_unchanged_and_gives_the_same_numbers():
    tables = ["results/tables/summary.csv", "results/studies/mine.csv"]
    before, files = [pd.read_csv(table) for table in tables], stored()
    command("cfmimo", "run", "summary", "mine", "--configfile", TINY)
    for table, old in zip(tables, before, strict=True):
        new = pd.read_csv(table)[old.columns]
        for numbers in (old, new):  # to standard errors: two layouts magnify the solver's gap
            numbers[list(numbers.filter(like="_ci95"))] /= stats.t.ppf(0.975, 1)
        pd.testing.assert_frame_equal(new, old, rtol=1e-3, atol=1e-3)
    assert files.items() < stored().items()


@pytest.mark.slow
def test_its_own_estimator_and_search_give_the_same_rates():
    with pytest.warns(UserWarning, match="older code"):
        old = load_stage("rates", [TINY, OWN])
    xr.testing.assert_allclose(simulate("rates", [TINY, OWN])["rate"], old["rate"], rtol=1e-4)
