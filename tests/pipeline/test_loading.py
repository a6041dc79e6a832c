"""`simulate`, and `load_stage` on a store that is complete, holed or in other chunks."""

import os
import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr
from support import TINY, command, make

from cfmimo import InputError, load_stage, simulate
from cfmimo.pipeline.planning.store import STAGES
from cfmimo.stages import dmrs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("overlay", [{}, {"dmrs.pilots": "best", "subspace.lam": "best"}])
def test_simulate_equals_load_stage_for_every_stage(folder, overlay):
    simulated = {stage: simulate(stage, [TINY, overlay]) for stage in STAGES}
    assert not list(folder.iterdir())
    for stage in STAGES:
        make(f"all_{stage}", overlay)
        xr.testing.assert_identical(simulated[stage], load_stage(stage, [TINY, overlay]))


def test_the_advice_for_a_deleted_intermediate_brings_it_back(folder):
    make("summary")
    before = load_stage("dmrs", TINY)
    shutil.rmtree("results/data/dmrs")
    with pytest.raises(InputError, match="Run `cfmimo run dmrs` with this config"):
        load_stage("dmrs", TINY)
    printed = command("cfmimo", "run", "dmrs", "--configfile", TINY).stdout
    assert str(next(Path("results/data/dmrs").glob("*/*.nc"))) in printed
    xr.testing.assert_identical(load_stage("dmrs", TINY), before)


@pytest.mark.parametrize(
    ("change", "computed"),
    [({"layouts": 5}, 2), ({"layouts": 2}, 0), ({"layouts": 4, "chunk_layouts": 2}, 1)],
)
def test_a_layout_is_computed_once_whatever_the_chunks(folder, monkeypatch, change, computed):
    make("all_dmrs", {"layouts": 3})
    calls, run = [], dmrs.run
    monkeypatch.setattr(dmrs, "run", lambda *a, **k: calls.append(1) or run(*a, **k))
    make("all_dmrs", change)
    assert len(calls) == computed
    xr.testing.assert_equal(load_stage("dmrs", [TINY, change]), simulate("dmrs", [TINY, change]))


WITHOUT_POSIX = """
import os, sys
for name in ("resource", "fcntl", "pwd", "grp", "termios", "snakemake"):
    sys.modules[name] = None
import multiprocessing, random, threading, concurrent.futures.thread
for name in ("fork", "getuid", "killpg", "sched_getaffinity"):
    delattr(os, name)
import cfmimo
[getattr(cfmimo, name) for name in cfmimo.__all__]
print(float(cfmimo.simulate("rates", sys.argv[1])["rate"].sum()))
"""


def test_the_library_needs_neither_posix_nor_snakemake(folder):
    as_on_windows = {"USERNAME": str(os.getuid())}  # and so the same compiled kernels
    printed = command(sys.executable, "-c", WITHOUT_POSIX, TINY, env=as_on_windows).stdout
    assert float(printed.split()[-1]) == float(simulate("rates", TINY)["rate"].sum())


PLANNING = """
import sys
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.planning.plan import Plan
Plan(Config()).target("figures")
print(*sys.modules)
"""


def test_planning_imports_no_slow_library(folder):
    imported = set(command(sys.executable, "-c", PLANNING).stdout.split())
    assert "cfmimo.stages.rates" in imported
    assert not imported & {"numba", "scipy", "xarray", "pandas", "matplotlib"}


def test_a_configs_single_scheme_counts_unless_csi_is_given(folder):
    rates = {csi: simulate("rates", TINY, csi=csi) for csi in ("ideal", "pm", "estimated")}
    assert rates["ideal"]["rate"].sum() > rates["pm"]["rate"].sum()
    make("summary")
    for load in (simulate, load_stage):
        for named, csi, expected in (
            ("pm", None, "pm"),
            (["ideal"], None, "ideal"),
            ("pm", "estimated", "estimated"),
            (["ideal", "pm"], None, "estimated"),
        ):
            found = load("rates", [TINY, {"rates.csi": named}], csi=csi)
            xr.testing.assert_identical(found, rates[expected])
