"""The process of one job: it reads its settings as JSON from standard input, and keeps a log."""

import gc
import json
import os
import sys
import time
import traceback
from contextlib import redirect_stdout, suppress
from datetime import timedelta
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from cfmimo import timings
from cfmimo.errors import InputError
from cfmimo.io.atomic import holding_back
from cfmimo.io.checksums import CHECKSUMS, write_checksums
from cfmimo.pipeline.code.fingerprint import code_digest, package_stamp
from cfmimo.pipeline.jobs.task import Task

# Those of Snakemake's own benchmark files. It cannot measure a job that a warm process runs.
_BENCHMARK_COLUMNS = "s h:m:s max_rss max_vms max_uss max_pss io_in io_out mean_load cpu_time"
# One thread keeps the numbers the same wherever a job runs.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
TIMES_MARK = "processor seconds: "


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage also counts the parent's memory before exec
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    import resource  # here, since the library imports this module on Windows too

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def write_benchmark(path: Path, seconds: float) -> None:
    row = dict.fromkeys(_BENCHMARK_COLUMNS.split(), "NA") | {
        "s": f"{seconds:.4f}",
        "h:m:s": str(timedelta(seconds=int(seconds))),
        "max_rss": f"{peak_megabytes():.2f}",
        "mean_load": f"{100 * time.process_time() / seconds:.2f}",
        "cpu_time": f"{time.process_time():.2f}",
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\t".join(row) + "\n" + "\t".join(row.values()) + "\n")


def _check_code(job: dict[str, Any]) -> None:
    """The output's path stands for the code as it was planned."""
    if package_stamp() != job["stamp"] and code_digest(job["functions"]) != job["code"]:
        raise InputError("cfmimo's code changed during the run. Run again.")


def execute(job: dict[str, Any]) -> Task:
    """Do the job that `Job.settings` describes. The task that it returns holds what to tell."""
    _check_code(job)
    runner, task = resolve_name(":".join(job["functions"][0])), Task(job)
    with holding_back(task.output.parent) as written:
        with timings.timed("compute"):
            runner(task)
        _check_code(job)
        task.warnings += task.files.record(task.store)
        if CHECKSUMS in job["suffixes"]:
            write_checksums(task.file(CHECKSUMS), written)
    return task


def _message(error: Exception, stage: str, log_path: str) -> str:
    if isinstance(error, InputError):
        return " ".join(str(error).splitlines())
    if isinstance(error, MemoryError):
        return (
            f"{stage} ran out of memory. Lower network.rus, network.ues, network.antennas or "
            "chunk_layouts, or run on fewer cores."
        )
    return f"{stage} failed with {error!r}. See {log_path}"


def run_logged(job: dict[str, Any], log_path: str) -> int:
    """Do the job, write its log and its benchmark file, and return the exit status."""
    started, status = time.perf_counter(), 1
    # On a full disk the log may fail too; the message still reaches the console.
    with suppress(OSError), Path(log_path).open("w", encoding="utf-8") as log:
        try:
            with redirect_stdout(log):
                task = execute(job)
            status, notes = 0, task.notes
            alerts = [f"warning: {text}" for text in task.warnings]
        except Exception as error:
            traceback.print_exception(error, file=log)
            notes, alerts = [], [f"error: {_message(error, job['stage'], log_path)}"]
        # With this variable set, the progress display reads warnings from the log.
        if status or "CFMIMO_NOTES_IN_LOG" not in os.environ:
            for alert in alerts:
                print(alert, file=sys.stderr)
        times = {kind: round(seconds, 3) for kind, seconds in timings.seconds.items()}
        print(f"peak memory: {peak_megabytes():.0f} MB", file=log)
        print(TIMES_MARK + json.dumps(times), *notes, *alerts, sep="\n", file=log)
        benchmarks = Path(job["store"]).with_name("benchmarks")
        write_benchmark(benchmarks / f"{job['output']}.tsv", time.perf_counter() - started)
    return status


def prepare_process() -> None:
    """Call this before NumPy is imported."""
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    gc.set_threshold(200_000)  # collecting during the imports costs a fifth of the start-up


def main(log_path: str) -> int:
    prepare_process()
    return run_logged(json.load(sys.stdin), log_path)
