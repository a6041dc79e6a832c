"""A folder that release d0bc196 made with `cfmimo init`, and the results that it stored."""

import re
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from support import make, unpack_study_folder

from cfmimo import load_stage, open_dataset, simulate

pytestmark = pytest.mark.slow
TINY = "config/tiny.yaml"
# A user's sites in Windows-1252 with five steps of their own, and a file of channel samples.
OVERLAYS = ["config/steps.yaml", "config/measured.yaml"]


@pytest.fixture(autouse=True)
def released(folder):
    unpack_study_folder("d0bc196")


def test_every_stored_file_opens():
    files = list(Path("results").rglob("*.nc"))
    assert len(files) > 30 and all(open_dataset(file).data_vars for file in files)


@pytest.mark.parametrize("overlay", OVERLAYS)
@pytest.mark.parametrize("stage", ["layouts", "fading", "dmrs", "accuracy", "rates"])
def test_its_results_load_and_are_what_todays_code_gives(stage, overlay):
    with pytest.warns(UserWarning, match="older code"):
        old = load_stage(stage, [TINY, overlay])
    with warnings.catch_warnings(action="ignore"):  # of few realizations
        new = simulate(stage, [TINY, overlay])
    xr.testing.assert_allclose(new, old, rtol=1e-4)


@pytest.mark.parametrize(
    ("target", "table"),
    [("summary", "tables/summary.csv"), ("mine", "studies/mine.csv")],
)
def test_its_targets_give_the_same_numbers(target, table):
    old, new = pd.read_csv(f"results/{table}"), pd.read_csv(make(target)[table])
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-4, atol=1e-5)


def test_its_snakefile_and_profiles_name_what_is_still_there():
    files = [Path("Snakefile"), *Path("workflow/profiles").glob("*/config.yaml")]
    text = "\n".join(file.read_text("utf-8") for file in files)
    used = {*re.findall(r"(?:from|-m) (cfmimo\.[\w.]+)(?: import (\w+))?", text)}
    assert len(used) == 3
    assert all(hasattr(import_module(module), name or "main") for module, name in used)
