"""Whatever happened before, a run that succeeds delivers the tables of a fresh run.

CFMIMO_HISTORIES=300 plays more random histories than the usual one.
"""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

import pytest
from support import ROOT, TINY, command, make

pytestmark = pytest.mark.slow

ESTIMATOR = """
import pathlib, time, numpy
def estimate(y, context):
    while pathlib.Path("hold").exists():
        pathlib.Path("holding").touch()
        time.sleep(0.05)
    column = int(pathlib.Path("keep.txt").read_text())
    return numpy.linalg.svd(y, full_matrices=False)[0][:, :, column : column + 1]
"""
EDITS = {
    "seed": [1, 7],
    "layouts": [1, 2, 3],
    "chunk_layouts": [1, 2, None],
    "dmrs.pilots": [2, 4, "best"],
    "srs.subcarriers": [5, 7],
    "channel.realizations": [4, 8],
    "rates.csi": [["estimated"], ["pm"], ["ideal", "estimated"]],
}
FORCED = ["layouts", "fading", "dmrs", "srs", "subspaces", "rates", "table", "deliver"]
SUMMARY = Path("results/tables/summary.csv")


class Project:
    """A working folder, and real Snakemake on its present settings."""

    def __init__(self):
        Path("mine.py").write_text(ESTIMATOR)
        Path("keep.txt").write_text("0")
        self.settings = {"subspace.method": "mine.py:estimate", "rates.csi": ["estimated"]}

    def words(self, *options):
        Path("overlay.yaml").write_text(json.dumps(self.settings))
        start = [sys.executable, "-m", "snakemake", "summary", "-s", ROOT / "Snakefile"]
        return [*start, "--cores", "2", "--configfile", TINY, "overlay.yaml", *options]

    def fresh(self):
        made = make("summary", self.settings, {"results_dir": mkdtemp(dir=".")})
        return made["tables/summary.csv"].read_text()

    def run(self, *options):
        command(*self.words(*options))
        assert SUMMARY.read_text() == self.fresh()
        return SUMMARY.read_text()

    def interrupt(self, is_time, kill, *options):
        """Jobs that outlive the signal get to finish."""
        words = self.words(*options)
        with subprocess.Popen(words, start_new_session=True, stderr=subprocess.PIPE) as process:
            while process.poll() is None and not is_time():
                time.sleep(0.01)
            with suppress(ProcessLookupError):
                kill(process.pid)
            Path("hold").unlink(missing_ok=True)
            process.communicate()  # the pipe closes with the last of them


def kill_snakemake(pid):
    os.kill(pid, signal.SIGKILL)


def kill_all(pid):
    os.killpg(pid, signal.SIGKILL)


def press_ctrl_c(pid):
    os.killpg(pid, signal.SIGINT)


def test_a_job_that_outlives_snakemake(folder):
    project = Project()
    first = project.run()
    project.settings["seed"] = 7
    Path("hold").touch()
    project.interrupt(Path("holding").exists, kill_snakemake)
    assert not SUMMARY.exists()
    command(*project.words("--unlock"))
    assert project.run() != first


def test_a_forced_rule_reaches_the_table_now_or_later(folder):
    project = Project()
    first = project.run()
    project.settings["dmrs.pilots"] = 2
    second = project.run("--forcerun", "layouts")
    Path("keep.txt").write_text("4")  # the config does not name this file
    assert project.run("--forcerun", "subspaces") not in (first, second)
    Path("keep.txt").write_text("0")
    command(*project.words("--forcerun", "subspaces", "--until", "subspaces"))
    assert project.run() == second


def test_a_dry_run_changes_no_file_or_date(folder):
    def files():
        found = (path for path in folder.rglob("*") if ".snakemake" not in path.parts)
        return {path: path.stat().st_mtime_ns for path in found if path.name != "overlay.yaml"}

    project = Project()
    project.run()
    before = files()
    project.settings["seed"] = 7
    assert "rule deliver" in command(*project.words("--dry-run", "--forcerun", "dmrs")).stdout
    assert files() == before


def _edit(project, rng):
    for key in rng.sample(sorted(EDITS), rng.randint(1, 2)):
        project.settings[key] = rng.choice(EDITS[key])


def _edit_data(project, rng):
    Path("keep.txt").write_text(rng.choice("012"))


def _go_back(project, rng):
    project.settings = {key: project.settings[key] for key in project.settings if key not in EDITS}
    project.settings["rates.csi"] = ["estimated"]


def _delete(project, rng):
    places = sorted([*Path("results").glob("data/*"), *Path("results").glob("data/*/*/*")])
    for path in rng.sample([*places, SUMMARY, Path(".snakemake")], min(3, len(places))):
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


def _options(rng):
    return rng.choice([(), (), ("--forcerun", rng.choice(FORCED))])


def _run(project, rng):
    project.run(*_options(rng))


def _interrupt(project, rng):
    def stored():
        return len(list(Path("results").glob("data/*/*/*")))

    _edit(project, rng)
    enough, kill = (
        stored() + rng.randint(1, 8),
        rng.choice([kill_snakemake, kill_all, press_ctrl_c]),
    )
    project.interrupt(lambda: stored() >= enough, kill, *_options(rng))
    shutil.rmtree(".snakemake/locks", ignore_errors=True)  # all that --unlock does


@pytest.mark.parametrize("seed", range(int(os.environ.get("CFMIMO_HISTORIES", 1))))
def test_a_random_history(folder, seed):
    project, rng = Project(), random.Random(seed)
    project.settings["subspace.data_files"] = ["keep.txt"]
    SUMMARY.parent.mkdir(parents=True)
    shutil.copy(make("summary", project.settings)["tables/summary.csv"], SUMMARY)
    for step in rng.choices([_edit, _edit_data, _go_back, _delete, _run, _interrupt], k=5):
        print(step.__name__, project.settings)
        step(project, rng)
    project.run(*_options(rng))
