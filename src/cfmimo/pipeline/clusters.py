"""What the workflow sets up so that its jobs start, are followed and stop on a cluster."""

import os
import shlex
import shutil
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing

_ANSWER_SECONDS = 60


def slurm_status_command() -> str:
    """`sacct` if it answers, since `squeue` soon forgets a job and the run would wait for ever.

    The Slurm plugin takes `sacct` wherever it is installed, even where accounting is turned off.
    """
    question = ["sacct", "--allocations", "--noheader", "--starttime=now"]
    try:
        subprocess.run(question, capture_output=True, check=True, timeout=_ANSWER_SECONDS)
    except (OSError, subprocess.SubprocessError):
        return "squeue"
    return "sacct"


def check_slurm(settings: Any) -> None:
    """Refuse a Slurm on which the run would wait for ever. `settings` are any executor's."""
    if getattr(settings, "status_command", None) != "squeue":
        return
    from snakemake_executor_plugin_slurm import get_min_job_age  # type: ignore[import-untyped]

    age, needed = get_min_job_age(), max(120, 3 * settings.init_seconds_before_status_checks)
    # The plugin takes 0, which means never, for a short time too, and turns to any sacct there is.
    is_short = age < needed if age else shutil.which("sacct")
    if is_short and slurm_status_command() != "sacct":
        raise InputError(
            f"Slurm's sacct does not answer, and MinJobAge is {'unknown' if age is None else age}, "
            "so the run would never learn that a job has ended. Ask your site for accounting or a "
            f"MinJobAge of at least {needed} s, or run inside one sbatch job, with no profile."
        )


def cancel_all_on_interrupt(scheduler: Any) -> None:
    """An executor cancels the jobs on its list, which it empties while it checks their status."""
    executor, submitted = scheduler._executor, {}
    report, cancel = executor.report_job_submission, executor.cancel_jobs

    def remember(submission: Any, **options: Any) -> None:
        submitted[submission.job] = submission
        report(submission, **options)

    executor.report_job_submission = remember
    executor.cancel_jobs = lambda _: cancel(
        [submitted[job] for job in scheduler.running if job in submitted]
    )


def prepare(workflow: Any) -> None:
    os.environ["CFMIMO_PYTHON"] = sys.executable  # the profiles' status commands run with it
    quoted = shlex.quote(sys.executable)
    if quoted == sys.executable or not (workflow.resource_settings.nodes or workflow.remote_exec):
        return
    # Every executor puts the interpreter's path into its jobs' commands unquoted. They start in
    # the working folder, so a relative path without spaces can stand for it.
    launcher = Path(f".snakemake/python-{zlib.crc32(os.fsencode(quoted)):08x}")
    if not launcher.exists():
        with replacing(launcher) as scratch:
            scratch.write_bytes(os.fsencode(f'#!/bin/sh\nexec {quoted} "$@"\n'))
            scratch.chmod(0o755)
    sys.executable = launcher.as_posix()
