"""`snakemake --logger cfmimo`: progress by estimated work, the jobs' warnings, and the files made.

Snakemake still writes its full output to .snakemake/log. It imports this package in every
process, whichever logger is chosen, so the package imports nothing of cfmimo: the workflow
hands over its plan in a log record.
"""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Container
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_cfmimo.progress import Display, Progress, duration, file_lines

_REDRAW_SECONDS = 1
_MOST_MESSAGES = 20  # of warnings, and again of errors
_LOG_TAIL_LINES = 200
_NOTES_IN_LOG = "CFMIMO_NOTES_IN_LOG"  # tells the jobs that their notes need no printing
# What Snakemake adds to a job's failure, which has had its own line by then.
_AFTER_FAILURE = ("Exiting because a job", "At least one job did not", "CalledProcessError")


def _notes(logs: list[str], kind: str) -> list[str]:
    """The warnings, or the errors, that a job left at the end of its log."""
    try:
        with Path(logs[0]).open(encoding="utf-8", errors="replace") as log:
            lines = deque(log, _LOG_TAIL_LINES)
    except (OSError, IndexError):  # it has no log
        return []
    return [line.rstrip() for line in lines if line.startswith(f"{kind}: ")]


def _estimates(plan: Any, rules: Container[str]) -> dict[str, float]:
    """Snakemake says which rules will run. Their jobs are those whose output is missing."""
    jobs = {
        plan.store / job.files()[0]: job for job in list(plan.jobs.values()) if job.stage in rules
    }
    return {str(output): job.cost.seconds for output, job in jobs.items() if not output.exists()}


class LogHandler(LogHandlerBase):
    writes_to_file = has_formatter = needs_rulegraph = False
    has_filter = True  # --quiet must not hide the events that the progress is counted from

    @property
    def writes_to_stream(self) -> bool:
        return not self.common_settings.dryrun  # which leaves a dry run to Snakemake

    def __post_init__(self) -> None:
        self._display = Display(sys.stderr)
        self._workflow: Any = None
        self._planned: Any = None
        self._progress: Progress | None = None
        self._local_jobs: set[int] = set()
        self._logs: dict[int, list[str]] = {}
        self._failures: dict[int, str] = {}
        self._said: dict[str, set[str]] = {"warning": set(), "error": set()}
        self._full_log = ""
        self._is_running = self._is_current = self._is_interrupted = False
        self._ended = threading.Event()
        os.environ[_NOTES_IN_LOG] = "1"

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if not self.writes_to_stream:
            return
        try:
            if hasattr(record, "cfmimo"):
                self._workflow, self._planned = record.cfmimo
            elif event == LogEvent.WORKFLOW_STARTED:
                self._is_running = True
            elif event == LogEvent.RUN_INFO:
                self._begin(vars(record)["stats"], record.created)
            elif event in (LogEvent.JOB_INFO, LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
                self._follow_job(event, vars(record))
            else:
                self._pass_on(record)
        except Exception:  # it would end the thread that delivers the records
            self.handleError(record)

    def _begin(self, stats: dict[str, int], now: float) -> None:
        estimates = _estimates(self._planned.plan, stats) if self._planned else {}
        self._progress = Progress(stats["total"], estimates, now)
        self._display.say(f"Running {self._progress.jobs} jobs.")
        threading.Thread(target=self._keep_showing, args=[self._progress], daemon=True).start()

    def _keep_showing(self, progress: Progress) -> None:
        while not self._ended.wait(_REDRAW_SECONDS):
            with self.lock:  # type: ignore[union-attr]
                if not self._ended.is_set():
                    self._display.show(progress, time.time())

    def _follow_job(self, event: LogEvent, fields: dict[str, Any]) -> None:
        if not (progress := self._progress):
            return
        if event == LogEvent.JOB_INFO:
            job, output = fields["jobid"], next(iter(fields["output"]), "")
            self._logs[job] = fields["log"]
            if fields["local"]:
                self._local_jobs.add(job)
            progress.start(job, fields["rule_name"], output, fields["created"])
        elif event == LogEvent.JOB_FINISHED:
            job = fields["job_id"]
            progress.finish(job, fields["created"])
            self._failures.pop(job, None)  # a retry has succeeded
            for note in _notes(self._logs.pop(job, []), "warning"):
                self._say_once(note, "warning")
        elif not self._is_interrupted:  # after which a job's failure is no news
            job, logs = fields["jobid"], fields["log"]
            progress.fail(job)
            errors = _notes(logs, "error")
            silent = (
                f"error: a {fields['rule_name']} job logged no message, as happens on a full disk "
                f"or if it is killed for its memory or time. See {', '.join(logs) or 'the log'}"
            )
            self._failures[job] = errors[-1] if errors else silent
            if not (errors and job in self._local_jobs):  # which has printed its error itself
                self._say_once(self._failures[job], "error")

    def _pass_on(self, record: logging.LogRecord) -> None:
        text = record.getMessage() if record.msg else ""
        if text.startswith("Nothing to be done"):
            self._is_current = True
        elif text.startswith("Terminating processes on user request"):
            self._is_interrupted = True
            self._display.say("Interrupted. Ending the running jobs.")
        elif text.startswith("Will exit after finishing"):
            self._say_once("Starting no more jobs, and waiting for the running ones.", "warning")
        elif text.startswith("Complete log(s): "):
            self._full_log = text.partition(": ")[2]
        elif not self._is_running:  # --unlock, --report and the like, or a broken Snakefile
            if text and not text.startswith("Assuming unrestricted"):
                self._display.say(text)
        elif record.levelno >= logging.WARNING and not any(s in text for s in _AFTER_FAILURE):
            self._say_once(text, "error" if record.levelno > logging.WARNING else "warning")

    def _say_once(self, text: str, kind: str) -> None:
        if text in (said := self._said[kind]):
            return
        said.add(text)
        if len(said) <= _MOST_MESSAGES:
            self._display.say(text)
        elif len(said) == _MOST_MESSAGES + 1:
            self._display.say(f"Further {kind}s are only in the logs.")

    def close(self) -> None:
        with self.lock:  # type: ignore[union-attr]
            if self._is_running and not self._ended.is_set():
                self._display.erase()
                for line in self._closing_lines():
                    self._display.say(line)
            self._ended.set()
        os.environ.pop(_NOTES_IN_LOG, None)
        super().close()

    def _results(self) -> list[str]:
        """A run that is limited to some rules may leave files of another config in their place."""
        asked = self._workflow and self._workflow.dag_settings
        if not asked or asked.until or asked.omit_from or asked.allowed_rules:
            return []
        return file_lines(file for file in self._planned.wanted if Path(file).exists())

    def _closing_lines(self) -> list[str]:
        progress, files = self._progress, self._results()
        lead_in = " The results are:" if files else ""
        if progress is None:
            return ["Nothing to be done." + lead_in, *files] if self._is_current else []
        full_log = self._full_log.removeprefix(f"{Path.cwd()}{os.sep}") or ".snakemake/log"
        log = f"Snakemake's full output is in {full_log}"
        elapsed = duration(time.time() - progress.started_at)
        if progress.finished_jobs >= progress.jobs:
            return [log, f"Finished in {elapsed}." + lead_in, *files]
        stopped = f"Stopped after {progress.finished_jobs} of {progress.jobs} jobs, in {elapsed}."
        causes = list(dict.fromkeys(self._failures.values()))[:3]
        return [log, f"{stopped} The next run goes on from there.", *causes]
