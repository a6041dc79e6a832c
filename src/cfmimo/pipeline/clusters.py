"""What the workflow sets up so that its jobs can start on a cluster's nodes."""

import os
import shlex
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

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
