"""Real Snakemake when something goes wrong."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
from support import ROOT, TINY, command, snakemake, summary

from cfmimo import load_stage, simulate

pytestmark = pytest.mark.slow


def delivered():
    return pd.read_csv("results/tables/summary.csv", index_col="csi")


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"srs": {"subcarriers": 20}}, "error: srs.subcarriers = 20"),
        ({"network": {"ru_sites": "absent.csv"}}, "error: absent.csv"),
        ({"results_dir": "overlay.yaml/results"}, "error: results_dir"),
    ],
)
def test_bad_settings_stop_before_any_job(folder, overlay, words):
    done = snakemake("figures", overlay=overlay, check=False)
    assert done.returncode and words in done.stdout.splitlines()[-1]
    assert "Traceback" not in done.stdout and not Path("results").exists()


def test_the_command_names_broken_yaml_and_unknown_targets(folder):
    Path("my.yaml").write_text("seed: [1")
    for words, wanted in (
        ("summary --configfile my.yaml", "my.yaml, line 1"),
        ("figurs", "Did you mean figures?"),
    ):
        done = command("cfmimo", "run", *words.split(), check=False)
        assert done.returncode and len(done.stdout.splitlines()) == 1 and wanted in done.stdout


def test_a_caution_is_shown_once(folder):
    output = snakemake("summary", "-n", overlay={"subspace.lam": 0.1}).stdout
    assert output.count("warning: subspace.lam = 0.1") == 1


ESTIMATOR = """
import os, pathlib, time
def estimate(y, context):
    if pathlib.Path("fail").exists():
        raise ValueError("no luck")
    if pathlib.Path("crash").exists():
        os.kill(os.getpid(), 9)
    while pathlib.Path("hang").exists():
        pathlib.Path("hanging").touch()
        time.sleep(0.1)
    return y[:, :, :1]
"""


RUN = [sys.executable, "-m", "cfmimo", "run", "summary", "--configfile", TINY, "my.yaml"]


@pytest.fixture
def own_estimator(folder):
    Path("mine.py").write_text(ESTIMATOR)
    Path("my.yaml").write_text("subspace: {method: 'mine.py:estimate'}\nrates: {csi: estimated}")


@contextmanager
def hanging_run():
    """A run in the middle of a job. None of its processes may outlive the block."""
    Path("hang").touch()
    with Path("output.txt").open("w") as output:
        process = subprocess.Popen(RUN, start_new_session=True, stdout=output, stderr=output)
    try:
        while not Path("hanging").exists():
            assert process.poll() is None, Path("output.txt").read_text()
            time.sleep(0.1)
        family = psutil.Process(process.pid).children(recursive=True)
        yield process
        assert process.wait(60)
        deadline = time.monotonic() + 60
        while alive := [child for child in family if is_alive(child)]:
            assert time.monotonic() < deadline, alive
            time.sleep(0.1)
    finally:
        Path("hang").unlink(missing_ok=True)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("fate", "cause"),
    [
        ("fail", "error: mine.py:estimate raised ValueError at line 5: no luck"),
        ("crash", "killed"),
    ],
)
def test_a_failed_job_ends_the_output_with_its_cause(own_estimator, fate, cause):
    Path(fate).touch()
    Path("results/tables").mkdir(parents=True)
    Path("results/tables/summary.csv").write_text("the last good table")
    done = command(*RUN, check=False)
    lines = done.stdout.splitlines()
    assert done.returncode and cause in lines[-1] and "Traceback" not in done.stdout
    assert {line for line in lines if line.startswith("error")} == {lines[-1]}
    assert not Path("results/tables/summary.csv").exists()
    assert Path("results/outdated/tables/summary.csv").read_text() == "the last good table"
    assert "warning: the earlier figures and tables are in results/outdated." in lines


def test_ctrl_c_leaves_no_process_half_file_or_traceback(own_estimator):
    with hanging_run() as process:
        os.killpg(process.pid, signal.SIGINT)
    output = Path("output.txt").read_text()
    assert "Interrupted" in output and "Traceback" not in output and "error" not in output
    assert not list(Path("results/data/subspaces").glob("*/*"))


def test_a_job_that_outlives_snakemake_ends_and_leaves_no_process(own_estimator):
    with hanging_run() as process:
        process.kill()
        process.wait()
        Path("hang").unlink()
    assert list(Path("results/data/subspaces").glob("*/[!.]*"))


def test_a_killed_run_finishes_with_the_same_numbers(own_estimator):
    with hanging_run() as process:
        os.killpg(process.pid, signal.SIGKILL)
    assert not list(Path("results/data/subspaces").glob("*/[!.]*"))

    done = command(*RUN, check=False)
    assert done.returncode and "--unlock" in done.stdout.splitlines()[-1]
    command(*RUN, "--unlock")
    command(*RUN)
    assert delivered().equals(summary("my.yaml", {"results_dir": "clean"}))


def test_a_full_disk_leaves_no_half_file(folder):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    settings = {"rates.csi": "ideal", "channel.realizations": 800}
    done = snakemake("all_channels", overlay=settings, check=False, preexec_fn=small_disk)
    assert done.returncode and "cannot be written" in done.stdout and "Traceback" not in done.stdout
    assert not list(Path("results/data/channels").glob("*/*"))
    snakemake("all_channels", overlay=settings)
    config = [TINY, settings]
    assert load_stage("channels", config)["nu"].equals(simulate("channels", config)["nu"])


ON_A_FULL_DISK = """
import builtins, sys
from cfmimo.cli.main import main

def open_on_a_full_disk(file, mode="r", *more, opened=open, **options):
    is_new = ".snakemake/" in str(file) and mode in ("w", "a")
    return opened("/dev/full" if is_new else file, mode, *more, **options)

builtins.open = open_on_a_full_disk
sys.exit(main(["run", "layouts"]))
"""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_disk_that_is_full_from_the_start_takes_one_line(folder):
    done = command(sys.executable, "-c", ON_A_FULL_DISK, check=False)
    _, error = done.stdout.splitlines()  # after Snakemake's line on its profile
    assert done.returncode and error.startswith("error:") and "No space left on device" in error


def test_lint_finds_only_the_explained_exception(folder):
    output = command("snakemake", "-s", ROOT / "Snakefile", "--lint", check=False).stdout
    lints = {line.strip() for line in output.splitlines() if line.strip().startswith("* ")}
    assert lints == {"* Specify a conda environment or container for each rule.:"}
