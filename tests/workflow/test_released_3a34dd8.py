"""A folder that release 3a34dd8 made with `cfmimo init`, and the results that it stored."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import run_here
from support import unpack_study_folder

from cfmimo import load_stage, open_dataset, simulate
from cfmimo.pipeline.config.reading import load_config
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.scenario import Scenario

pytestmark = pytest.mark.slow
TINY = "config/tiny.yaml"
OWN = [TINY, "config/own.yaml"]  # a user's sites, covariances and combiner, in the downlink


@pytest.fixture(autouse=True)
def released(folder):
    unpack_study_folder("3a34dd8")


def test_every_stored_file_opens():
    files = list(Path("results").rglob("*.nc"))
    assert len(files) > 30 and all(open_dataset(file).data_vars for file in files)


def stored(stage, **options):
    with pytest.warns(UserWarning, match="older code"):
        return load_stage(stage, OWN, **options)


def test_the_covariances_are_what_todays_code_gives():
    old, new = stored("scattering", tidy=True), simulate("scattering", OWN, tidy=True)
    scale = abs(old["covariance"]).max(["antenna", "antenna2"])
    assert (abs(new["covariance"] - old["covariance"]) <= 1e-5 * scale).all()


@pytest.mark.parametrize("stage", ["dmrs", "subspaces", "rates"])
def test_the_results_of_users_functions_load_and_are_what_todays_code_gives(stage):
    stages = Scenario(load_config(OWN), "fitted").in_memory(0)
    # An eigenvector's sign depends on the processor and changes the draws, so take the stored ones.
    stages["scattering"]["basis"] = stored("scattering")["basis"].values[0]
    old = stored(stage).isel(layout=0)
    compared = (set(old) & set(stages[stage])) - {"basis"}
    assert len(compared) >= 2
    for name in compared:
        np.testing.assert_allclose(stages[stage][name], old[name], rtol=1e-5, atol=1e-6)


def test_an_older_result_has_a_tidy_form():
    with pytest.warns(UserWarning, match="older code"):
        padded, tidy = (load_stage("efficiency", TINY, tidy=tidy) for tidy in (False, True))
    assert tidy["pe"].mean() == pytest.approx(padded["pe"].mean().item())
    assert tidy["pe"].dims == ("layout", "ru", "ue")


@pytest.mark.parametrize(
    ("target", "table"), [("summary", "tables/summary"), ("mine", "studies/mine")]
)
def test_its_targets_give_the_same_numbers(target, table):
    plan = Plan(load_config([TINY]))
    run_here([plan.target(target).delivered[f"{table}.csv"].job()], plan.store)
    old, new = pd.read_csv(f"results/{table}.csv"), pd.read_csv(plan.source(f"{table}.csv"))
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-4, atol=1e-5)
