"""The shipped profiles give the numbers of a local run."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from snakemake.profiles import ProfileConfigFileParser
from support import ROOT, TINY, command, make, snakemake

pytestmark = pytest.mark.slow
PROFILES = ROOT / "workflow/profiles"
QUICKLY = ["--seconds-between-status-checks", "1", "--latency-wait", "10"]
# These stand in for both schedulers. A job is in the queue while its file queued.N exists, and runs
# here under the limits that it asked for. The file fate.N gives it another fate.
STAND_INS = {
    "qsub": r"""
echo "$@" >> submitted.txt
number=$(($(wc -l < submitted.txt)))
for word; do
    case $word in h_vmem=*) memory=${word#*=} && ulimit -v $((${memory%M} * 1024)) ;; esac
    [ "$previous" = -o ] && output=$word$number.out
    previous=$word
done
export JOB_ID=$number PBS_JOBID=$number.head
touch queued.$number
case $(cat fate.$number 2> /dev/null) in
    killed) echo "job killed: walltime exceeded" > "$output"; rm queued.$number ;;
    waiting) ;;
    *) (cd / && sh "$word"; rm "$OLDPWD/queued.$number") > "$output" 2>&1 < /dev/null & ;;
esac
if [ "$1" = -terse ]; then echo $JOB_ID; else echo $PBS_JOBID; fi
""",
    "qstat": r"""
if [ "$1" != -f ]; then
    for job in queued.*; do echo "${job#*.} 0.5 name user r"; done
elif [ -e "queued.${2%.*}" ]; then
    printf 'Job Id: %s\n    job_state = R\n' "$2"
else
    echo "qstat: Unknown Job Id $2" >&2 && exit 153
fi
""",
    "qdel": 'echo "$@" >> deleted.txt',
}


@pytest.fixture
def scheduler(folder, tmp_path, monkeypatch):
    for name, script in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


def python_with_a_space(tmp_path):
    (tmp_path / "my env").symlink_to(sys.prefix)
    return tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix)


def assert_same_as_local(target, overlay):
    for path, source in make(target, overlay, {"results_dir": "local"}).items():
        if path.endswith(".csv"):
            assert Path("results", path).read_text() == source.read_text()


@pytest.mark.parametrize(
    ("profile", "request_for"),
    [
        ("pbs", r"select=1:ncpus=1:mem=(\d+)mb -l walltime=(\d+) "),
        ("sge", r"mem_free=(\d+)M .* h_rt=(\d+) "),
    ],
)
def test_a_killed_job_is_submitted_again_with_more(scheduler, tmp_path, profile, request_for):
    settings = shutil.copytree(PROFILES / profile, Path("workflow/profiles", profile))
    settings /= "config.yaml"
    settings.write_text(settings.read_text().replace("--grace-seconds 60", "--grace-seconds 0"))
    Path("my estimator.py").write_text((ROOT / "examples/my_estimator.py").read_text())
    Path("fate.1").write_text("killed")
    overlay = {"rates.csi": "estimated", "subspace.method": "my estimator.py:estimate"}
    layers = [word for key in overlay for word in ("--config", f"{key}={overlay[key]}")]
    make("all_dmrs")
    run = [python_with_a_space(tmp_path), "-m", "cfmimo", "run", "summary", "--configfile", TINY]
    output = command(*run, *layers, "--profile", profile, *QUICKLY, timeout=600).stdout

    submitted = Path("submitted.txt").read_text().splitlines()
    rules = [re.search(r"cfmimo-(\w+)", line)[1] for line in submitted]
    assert rules[:2] == ["subspaces", "subspaces"] and sorted(rules[2:]) == ["accuracy", "rates"]
    first, second = (
        list(map(int, re.search(request_for, line).groups())) for line in submitted[:2]
    )
    assert 700 <= first[0] < 800 and first[1] == 660 and second == [2 * each for each in first]
    assert re.search(r"batch job 1\S* was killed", output)
    assert "walltime exceeded" in Path(".snakemake/cluster_logs/1.out").read_text()
    assert f"rule {rules[2]}:" in Path(".snakemake/cluster_logs/3.out").read_text()
    assert_same_as_local("summary", overlay)


def test_an_interrupt_deletes_the_submitted_jobs(scheduler):
    Path("fate.1").write_text("waiting")
    make("all_dmrs")
    make("all_srs")
    run = [sys.executable, "-m", "cfmimo", "run", "subspaces", "--configfile", TINY]
    with subprocess.Popen(
        [*run, "--profile", "sge", "--full-output", *QUICKLY], stderr=subprocess.PIPE
    ) as process:
        assert any(b"with external jobid '1'" in line for line in process.stderr)
        time.sleep(0.2)  # it is registered just after that line
        process.send_signal(signal.SIGINT)
        try:
            process.communicate(timeout=120)
        finally:
            process.kill()  # or a run that goes on would hang the tests
    assert process.returncode and Path("deleted.txt").read_text() == "1\n"


def test_the_laptop_profile(folder):
    overlay = {"rates.csi": "ideal"}
    output = snakemake(
        "summary", "--profile", PROFILES / "laptop", overlay=overlay, cores=None
    ).stdout
    assert re.search(r"Provided resources: mem_mb=.*6000", output)
    assert_same_as_local("summary", overlay)


@pytest.mark.parametrize(
    ("sacct", "chosen"),
    [
        ("exit 0", "sacct"),
        ("echo Slurm accounting storage is disabled >&2; exit 1", "squeue"),
        (None, "squeue"),
    ],
)
def test_slurm_asks_sacct_wherever_it_works(tmp_path, monkeypatch, sacct, chosen):
    if sacct:
        (tmp_path / "sacct").write_text(f"#!/bin/sh\n{sacct}\n")
        (tmp_path / "sacct").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with (PROFILES / "slurm/config.yaml").open() as profile:
        assert ProfileConfigFileParser().parse(profile)["slurm-status-command"] == chosen


@pytest.mark.skipif(
    "CFMIMO_TEST_SLURM" not in os.environ,
    reason="needs the private one-node Slurm that .ci/slurm starts, as root",
)
def test_slurm(folder, tmp_path):
    early = ["--slurm-init-seconds-before-status-checks", "2"]
    run = [python_with_a_space(tmp_path), "-m", "cfmimo", "run", "figures", "--configfile", TINY]
    command(*run, "--config", "subspace.tol=1e-3", "--profile", "slurm", *QUICKLY, *early)
    jobs = command("squeue", "--states=all", "--noheader", "--format=%T %m").stdout.splitlines()
    submitted = [
        f
        for stage in ("subspaces", "rates", "search")
        for f in Path("results/data", stage).glob("*/*")
    ]
    assert len(jobs) == len(submitted) > 10
    assert all(re.fullmatch(r"COMPLETED 7\d\dM", job) for job in jobs)
    assert_same_as_local("figures", {"subspace.tol": 1e-3})
