"""The shipped profiles give the numbers of a local run."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
from snakemake.cli import parse_args
from snakemake.profiles import ProfileConfigFileParser
from support import ROOT, TINY, command, make, snakemake

from cfmimo import InputError
from cfmimo.pipeline.clusters import check_slurm
from cfmimo.pipeline.planning.workarounds import lengthen_default_timespan

pytestmark = pytest.mark.slow
PROFILES = ROOT / "workflow/profiles"
QUICKLY = ["--seconds-between-status-checks", "1", "--latency-wait", "10"]
# These stand in for both schedulers. A job is in the queue while its file queued.N exists, and runs
# here under the limits that it asked for. The file fate.N gives it another fate, and qstat
# answers only once the file busy is gone.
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
touch asked
while [ -e busy ]; do sleep 0.05; done
if [ "$1" != -f ]; then
    for job in queued.*; do echo "${job#*.} 0.5 name user r"; done
elif [ -e "queued.${2%.*}" ]; then
    printf 'Job Id: %s\n    job_state = R\n' "$2"
else
    echo "qstat: Unknown Job Id $2" >&2 && exit 153
fi
""",
    "qdel": 'echo "$@" >> deleted.txt; rm -f busy',
}


def write_programs(folder, **scripts):
    for name, script in scripts.items():
        if script:
            (folder / name).write_text(f"#!/bin/sh\n{script}")
            (folder / name).chmod(0o755)


@pytest.fixture
def scheduler(folder, tmp_path, monkeypatch):
    write_programs(tmp_path, **STAND_INS)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


def python_with_a_space(tmp_path):
    (tmp_path / "my env").symlink_to(sys.prefix)
    return tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix)


def assert_same_as_local(target, overlay):
    for path, source in make(target, overlay, {"results_dir": "local"}).items():
        if path.endswith(".csv"):
            assert Path("results", path).read_text() == source.read_text()


@pytest.mark.parametrize(
    ("profile", "request_for", "stages"),
    [
        ("pbs", r"select=1:ncpus=1:mem=(\d+)mb -l walltime=(\d+) ", ["accuracy"]),
        ("sge", r"mem_free=(\d+)M .* h_rt=(\d+) ", ["subspaces", "accuracy", "rates"]),
    ],
    ids=["pbs", "sge"],
)
def test_a_killed_job_is_submitted_again_with_more(
    scheduler, tmp_path, profile, request_for, stages
):
    """Only sge limits a job's address space, so there all `stages` that compute are submitted."""
    settings = shutil.copytree(PROFILES / profile, Path("workflow/profiles", profile))
    settings /= "config.yaml"
    settings.write_text(settings.read_text().replace("--grace-seconds 60", "--grace-seconds 0"))
    Path("my estimator.py").write_text((ROOT / "examples/my_estimator.py").read_text())
    Path("fate.1").write_text("killed")
    overlay = {"rates.csi": "estimated", "subspace.method": "my estimator.py:estimate"}
    layers = [word for key in overlay for word in ("--config", f"{key}={overlay[key]}")]
    local = make("summary", overlay)["tables/summary.csv"].read_text()
    for stage in (*stages, "efficiency", "table"):
        shutil.rmtree(f"results/data/{stage}")
    run = [python_with_a_space(tmp_path), "-m", "cfmimo", "run", "summary", "--configfile", TINY]
    output = command(*run, *layers, "--profile", profile, *QUICKLY, timeout=600).stdout

    submitted = Path("submitted.txt").read_text().splitlines()
    rules = [re.search(r"cfmimo-(\w+)", line)[1] for line in submitted]
    assert rules[:2] == [stages[0]] * 2 and sorted(rules[2:]) == stages[1:]
    first, second = (
        list(map(int, re.search(request_for, line).groups())) for line in submitted[:2]
    )
    assert 700 <= first[0] < 800 and first[1] == 660 and second == [2 * each for each in first]
    assert re.search(r"batch job 1\S* was killed", output)
    assert "walltime exceeded" in Path(".snakemake/cluster_logs/1.out").read_text()
    assert f"rule {rules[-1]}:" in Path(f".snakemake/cluster_logs/{len(rules)}.out").read_text()
    assert Path("results/tables/summary.csv").read_text() == local


def test_an_interrupt_during_a_status_check_deletes_the_submitted_jobs(scheduler):
    Path("fate.1").write_text("waiting")
    Path("busy").touch()
    make("all_dmrs")
    make("all_srs")
    run = [sys.executable, "-m", "cfmimo", "run", "subspaces", "--configfile", TINY]
    with subprocess.Popen(
        [*run, "--profile", "sge", *QUICKLY],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as process:
        try:
            while not Path("asked").exists():
                assert process.poll() is None
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            output = process.communicate(timeout=120)[0].decode()
        finally:
            Path("busy").unlink(missing_ok=True)
            process.kill()  # or a run that goes on would hang the tests
    assert process.returncode and Path("deleted.txt").read_text() == "1\n"
    assert "Interrupted" in output and "Traceback" not in output


@pytest.mark.parametrize(
    ("line", "wanted"), [("max-jobs-per-timespan: 1/10s", (1, 10)), ("jobs: 5", (60_000, 600))]
)
def test_a_sites_limit_on_submissions_holds(folder, line, wanted):
    Path("config.yaml").write_text(line)
    _, options = parse_args(["--snakefile", str(ROOT / "Snakefile"), "--profile", str(folder)])
    assert options.scheduler == "greedy"  # our default profile was read
    lengthen_default_timespan(limit := options.max_jobs_per_timespan)
    assert (limit.max_jobs, limit.timespan) == wanted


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
    write_programs(tmp_path, sacct=sacct)
    monkeypatch.setenv("PATH", str(tmp_path))
    with (PROFILES / "slurm/config.yaml").open() as profile:
        assert ProfileConfigFileParser().parse(profile)["slurm-status-command"] == chosen


@pytest.mark.parametrize(
    ("sacct", "age", "first_check", "needed"),
    [
        ("exit 1", 0, 40, 120),
        ("exit 1", 119, 2, 120),
        ("exit 1", "unknown", 40, 120),
        ("exit 1", 300, 120, 360),
        (None, 60, 40, 120),
        (None, 0, 40, None),
        ("exit 1", 120, 40, None),
        ("exit 0", 60, 40, None),
    ],
)
def test_a_slurm_that_would_be_waited_for_in_vain_is_refused(
    tmp_path, monkeypatch, sacct, age, first_check, needed
):
    write_programs(tmp_path, sacct=sacct, scontrol=f"echo 'MinJobAge     = {age} sec'")
    monkeypatch.setenv("PATH", str(tmp_path))
    settings = SimpleNamespace(
        status_command="squeue", init_seconds_before_status_checks=first_check
    )
    refusal = pytest.raises(InputError, match=f"MinJobAge is {age},.* at least {needed} s")
    with refusal if needed else nullcontext():
        check_slurm(settings)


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
