"""What tests of several topics share."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from running import run_here

from cfmimo.model.context import StepContext
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import load_config, overridden
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.scenario import Scenario

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests/data"
TINY = DATA / "tiny.yaml"
# A user's clone may have studies of their own beside these, in config/studies.
SHIPPED_STUDIES = sorted(path.stem for path in ROOT.glob("results/reference/studies/*.png"))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def projector(basis):
    return basis @ basis.conj().swapaxes(-1, -2)


def stages_of(settings=None, layout=0, csi="estimated"):
    """One layout's stages, in memory."""
    return Scenario(overridden(Config(), settings or {}), csi).in_memory(layout)


def unpack_study_folder(release):
    with tarfile.open(DATA / release / "study_folder.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall()


def tiny_plan(*overlays):
    return Plan(load_config([TINY, *overlays]))


def make(target, *overlays):
    """Run a target's jobs in this process, without Snakemake. Gives the delivered files."""
    plan = tiny_plan(*overlays)
    planned = plan.target(target)
    run_here(planned.jobs(), plan.store)
    return {path: plan.source(path) for path in planned.delivered}


def summary(*overlays):
    return pd.read_csv(make("summary", *overlays)["tables/summary.csv"], index_col="csi")


def command(*words, check=True, env=None, **options):
    """Run a program of this environment. Its two streams come back as one text."""
    env = os.environ | (env or {})
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    done = subprocess.run(
        [str(word) for word in words],
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    assert not check or done.returncode == 0, done.stdout[-6000:]
    return done


def snakemake(target, *options, overlay=None, root=ROOT, cores=2, **how):
    """Real Snakemake on the tiny config, in the current folder."""
    files = [TINY]
    if overlay:
        files.append(Path("overlay.yaml"))
        files[-1].write_text(json.dumps(overlay))
    start = ["snakemake", target, "-s", root / "Snakefile", *(["--cores", cores] if cores else [])]
    return command(*start, "--configfile", *files, *options, **how)


def stored(results="results"):
    """When each stored file was written."""
    return {
        p: p.stat().st_mtime_ns for p in Path(results, "data").glob("*/*/[!.]*.*") if p.is_file()
    }


def stages_since(before, results="results"):
    return {p.parents[1].name for p, time in stored(results).items() if before.get(p) != time}


def channel_context(array, rng=None, spread_deg=22.5, **more):
    """What a channel model is told."""
    given = {"spread_deg": spread_deg, "rician_factor": None, **more}
    return StepContext(array=array, antennas=array.antennas, rng=rng, **given)
