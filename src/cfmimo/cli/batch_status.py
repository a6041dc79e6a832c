"""The status command of the PBS and SGE profiles: `python -m cfmimo.cli.batch_status pbs JOB`.

It prints running, success or failed. A job that ends by itself leaves its exit code in a file
(see jobscript.sh beside each profile), so neither PBS's history nor SGE's accounting is needed.
For any other job, qstat says whether it is still there.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Literal

LOGS = Path(".snakemake/cluster_logs")
_ANSWER_SECONDS = 60
# Where a job is, and why. It is present as far as we know, so also if qstat does not answer. It is
# stuck if the scheduler keeps it, but will never start it.
Place = tuple[Literal["present", "stuck", "gone"], str]


def _ask(*command: str) -> tuple[int, str]:
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=_ANSWER_SECONDS
        )
    except subprocess.TimeoutExpired:
        return 1, ""
    return done.returncode, done.stdout + done.stderr


def _in_pbs(job: str) -> Place:
    """`qstat -f` prints `name = value` lines, and continues a long one after a tab."""
    failed, text = _ask("qstat", "-f", job)
    if failed:
        is_gone = re.search("Unknown Job Id|Job has finished", text)
        return "gone" if is_gone else "present", ""
    attributes = dict(re.findall(r"^ +(\S+) = (.*)$", text.replace("\n\t", ""), re.MULTILINE))
    state, comment = attributes.get("job_state"), attributes.get("comment", "")
    if state == "H" and "too many failed attempts" in comment:
        return "stuck", comment
    return "gone" if state in ("F", "X", "C") else "present", ""  # C is Torque's


def _in_sge(job: str) -> Place:
    """`qstat` prints a line for each job: ID, priority, name, user, state. E means error."""
    failed, text = _ask("qstat")
    if failed:
        return "present", ""
    rows = [row for row in map(str.split, text.splitlines()) if row[:1] == [job]]
    if not rows:
        return "gone", ""
    if "E" in rows[0][4]:
        reasons = re.findall(r"^error reason\s+\d+:\s*(.*)$", _ask("qstat", "-j", job)[1], re.M)
        return "stuck", "; ".join(reasons) or f"its state is {rows[0][4]}"
    return "present", ""


_SCHEDULERS = {"pbs": _in_pbs, "sge": _in_sge}


def status(scheduler: str, job: str, grace_seconds: float) -> str:
    # The number alone, since a node may name the PBS server otherwise than qsub did.
    ended, missed = (LOGS / f"{job.partition('.')[0]}.{kind}" for kind in ("exit", "missed"))
    if ended.exists() and (code := ended.read_text().strip()):
        ended.unlink()  # job numbers come round again
        missed.unlink(missing_ok=True)
        return "success" if code == "0" else "failed"

    place, reason = _SCHEDULERS[scheduler](job)
    if place == "stuck":
        _ask("qdel", job)
        print(f"warning: batch job {job} cannot start, and is deleted: {reason}", file=sys.stderr)
        return "failed"
    if place != "gone":
        missed.unlink(missing_ok=True)
        return "running"

    # A network file system may show the exit code only some time after the job has left.
    if not missed.exists():
        LOGS.mkdir(parents=True, exist_ok=True)
        missed.write_text(str(time.time()))
    elif time.time() - float(missed.read_text() or 0) >= grace_seconds:
        missed.unlink()
        print(
            f"warning: batch job {job} was killed or deleted, most often for its memory or "
            f"run time. Its output is in {LOGS}.",
            file=sys.stderr,
        )
        return "failed"
    return "running"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheduler", choices=_SCHEDULERS)
    parser.add_argument("job")
    parser.add_argument("--grace-seconds", type=float, default=60)
    try:
        print(status(**vars(parser.parse_args())))
    except OSError as error:
        sys.exit(f"error: {error.filename}: {error.strerror}.")


if __name__ == "__main__":
    main()
