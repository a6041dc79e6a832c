"""The shipped profiles give the numbers of a local run."""

import os
import re
from pathlib import Path

import pytest
from support import ROOT, command, make, snakemake

PROFILES = ROOT / "workflow/profiles"
QUICKLY = ["--seconds-between-status-checks", "2", "--latency-wait", "10"]
# Stands in for a scheduler: it notes its options and runs the job script here.
QSUB = """#!/bin/sh
echo "$@" >> submitted.txt
for script; do :; done
sh "$script" >> jobs.txt 2>&1 < /dev/null &
echo $!
"""


def assert_same_as_local(target, overlay):
    for path, source in make(target, overlay, {"results_dir": "local"}).items():
        if path.endswith(".csv"):
            assert Path("results", path).read_text() == source.read_text()


@pytest.mark.parametrize(
    ("profile", "request_for"),
    [
        ("pbs", r"select=1:ncpus=1:mem=7\d\dmb -l walltime=660 "),
        ("sge", r"mem_free=7\d\dM -l h_rt=660 "),
    ],
)
def test_generic_profiles_with_a_local_submit_script(folder, tmp_path, profile, request_for):
    (tmp_path / "qsub").write_text(QSUB)
    (tmp_path / "qsub").chmod(0o755)
    Path("my estimator.py").write_text((ROOT / "examples/my_estimator.py").read_text())
    overlay = {"rates.csi": "estimated", "subspace.method": "my estimator.py:estimate"}
    env = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    snakemake(
        "summary", "--profile", PROFILES / profile, *QUICKLY, overlay=overlay, cores=None, env=env
    )
    submitted = Path("submitted.txt").read_text().splitlines()
    assert [re.search(r"cfmimo-(\w+)", line)[1] for line in submitted] == ["subspaces", "rates"]
    assert all(re.search(request_for, line) for line in submitted)
    assert_same_as_local("summary", overlay)


def test_the_laptop_profile(folder):
    overlay = {"rates.csi": "ideal"}
    output = snakemake(
        "summary", "--profile", PROFILES / "laptop", overlay=overlay, cores=None
    ).stdout
    assert re.search(r"Provided resources: mem_mb=.*6000", output)
    assert_same_as_local("summary", overlay)


@pytest.mark.skipif(
    "CFMIMO_TEST_SLURM" not in os.environ,
    reason="needs the private one-node Slurm that .ci/slurm starts, as root",
)
def test_slurm(folder):
    early = ["--slurm-init-seconds-before-status-checks", "2"]
    snakemake("figures", "--profile", PROFILES / "slurm", *QUICKLY, *early, cores=None)
    jobs = command("squeue", "--states=all", "--noheader", "--format=%T %m").stdout.splitlines()
    submitted = [
        f
        for stage in ("subspaces", "rates", "search")
        for f in Path("results/data", stage).glob("*/*")
    ]
    assert len(jobs) == len(submitted) > 10
    assert all(re.fullmatch(r"COMPLETED 7\d\dM", job) for job in jobs)
    assert_same_as_local("figures", {})


@pytest.mark.parametrize(
    ("options", "is_limited"), [([], False), (["--max-jobs-per-timespan", "50/1s"], True)]
)
def test_only_a_users_own_rate_limit_applies(folder, options, is_limited):
    output = snakemake("summary", "--verbose", *options, overlay={"rates.csi": "ideal"}).stdout
    allowed = [int(count) for count in re.findall(r"'_job_count': (\d+)", output)]
    assert (min(allowed) <= 100) == is_limited
