"""The plan as the functions that Snakemake's rules call. It imports nothing of Snakemake."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io import checksums
from cfmimo.pipeline.chunks import chunk_layouts
from cfmimo.pipeline.code.fingerprint import package_stamp
from cfmimo.pipeline.config.reading import Overlay, load_config
from cfmimo.pipeline.planning.context import Forcing, PlanContext
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.scheduling import priorities
from cfmimo.pipeline.planning.store import SUFFIXES, Job
from cfmimo.pipeline.planning.workarounds import OutOfDateFlag, is_copy

FileFunction = Callable[[Any], list[str]]


@contextmanager
def _ending_on_bad_input() -> Iterator[None]:
    """Snakemake wraps any exception, SystemExit too, in a traceback. Nothing has started yet."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def _delivered(wildcards: Any) -> str:
    return f"{wildcards.kind}/{wildcards.name}.{wildcards.suffix}"


class Lookup:
    def __init__(self, workflow: Any, overlays: Iterable[Overlay]) -> None:
        self._workflow, self._started, self._stamp = workflow, time.time(), package_stamp()
        with _ending_on_bad_input():
            self._plan = Plan(load_config(overlays))
        self.root, self.studies = self._plan.root, self._plan.studies
        self.wanted: list[str] = []  # the files of the targets that are asked for
        self._flag = OutOfDateFlag()
        self._asked: dict[str, Job] = {}  # the jobs that Snakemake has asked about, by stem
        self._stale: set[Path] = set()
        self._said: set[str] = set()

    @cached_property
    def plan(self) -> Plan:
        """Snakemake knows its executor only once it has read the rules."""
        workflow, asked = self._workflow, self._workflow.dag_settings
        forced = {*asked.forcerun, *(asked.targets if asked.forcetargets else ())}
        forced |= {*SUFFIXES} if asked.forceall else set()
        if not workflow.is_main_process or workflow.touch:  # nothing is to be computed anew
            forced = set()
        folders = {"/".join(Path(name).parts[-3:-1]) for name in forced}
        with _ending_on_bad_input():
            forcing = Forcing(self._plan.store, forced, folders)
        on_cluster = workflow.remote_exec or workflow.non_local_exec
        self._plan.context = PlanContext(forcing, on_cluster=on_cluster)
        return self._plan

    def pattern(self, top: str, suffix: str, stage: str = "") -> str:
        """The path of any job's file. With `stage`, it fits only the jobs of that rule."""
        wildcard = "{stage," + stage + "}" if stage else "{stage}"
        return str(self.root / top / wildcard / "{folder}/{part}") + suffix

    def _paths(self, jobs: Iterable[Job]) -> list[str]:
        return list(dict.fromkeys(str(self.plan.store / job.files()[0]) for job in jobs))

    def _say_once(self, lines: Iterable[str]) -> None:
        for line in lines:
            if line not in self._said and self._workflow.is_main_process:
                self._said.add(line)
                print(line, file=sys.stderr)

    def target_files(self, name: str) -> FileFunction:
        def files(wildcards: Any) -> list[str]:
            with _ending_on_bad_input():
                target = self.plan.target(name)
                self.plan.check_writable()
            self._say_once(self.plan.context.read_lines)
            warnings = [*self.plan.context.read_warnings, *target.cautions]
            self._say_once(f"warning: {text}" for text in warnings)
            self._stale |= {self.root / path for path in target.withdrawn}
            delivered, stored = [str(self.root / p) for p in target.delivered], target.stored
            paths = self._paths(stored)
            self.wanted += [path for path in delivered or paths if path not in self.wanted]
            is_complete = all(Path(path).exists() for path in paths)
            return [*delivered, *paths, *([] if is_complete else [self._flag.path])]

        return files

    def _find(self, stem: str) -> Job | None:
        """A file that is named as a target may be of other chunks, or from before it was forced."""
        if job := self.plan.job(stem):
            return job
        folder, _, name = stem.rpartition("/")
        for plan in (self.plan, Plan(self.plan.config)):
            if job := plan.job(stem):
                return job
            nodes = {job.node.folder: job.node for job in plan.every_job().values() if job.layouts}
            if folder in nodes and (layouts := chunk_layouts(f"{name}.nc")):
                return nodes[folder].job(layouts)
        return None

    def _job(self, wildcards: Any) -> Job:
        stem = f"{wildcards.stage}/{wildcards.folder}/{wildcards.part}"
        if stem not in self._asked:
            with _ending_on_bad_input():
                if not (job := self._find(stem)):
                    raise InputError(
                        f"{self.plan.store / stem} belongs to no target of this config and code. "
                        "If either changed during the run, run again."
                    )
            self._asked[stem] = job
        return self._asked[stem]

    def inputs(self, stage: str) -> FileFunction:
        """The files of `stage` that a job reads. There are none if its config needs none."""
        return lambda wildcards: self._paths(
            job for job in self._job(wildcards).needs() if job.stage == stage
        )

    # Snakemake does not track a parameter that takes `output`. Here the path does that.
    def job_settings(self, wildcards: Any, output: Any) -> str:
        settings = self._job(wildcards).settings(self.plan.store, self._stamp)
        return json.dumps(settings, separators=(",", ":"))

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).cost.mem_mb(attempt)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).cost.minutes(attempt)

    @cached_property
    def _priorities(self) -> dict[str, int]:
        needed = {need.stem for job in self._asked.values() for need in job.needs()}
        return priorities(job for stem, job in self._asked.items() if stem not in needed)

    def priority(self, wildcards: Any) -> int:
        return self._priorities.get(self._job(wildcards).stem, 0)

    def delivery_source(self, wildcards: Any) -> str:
        path = _delivered(wildcards)
        with _ending_on_bad_input():
            if not (source := self.plan.source(path)):
                raise InputError(f"{self.root / path} belongs to no target of this config.")
        return str(source)

    def delivery_checksums(self, wildcards: Any) -> str:
        return str(Path(self.delivery_source(wildcards)).with_suffix(checksums.CHECKSUMS))

    def flag_unless_delivered(self, wildcards: Any) -> str | None:
        """It ends the run if the stored file is damaged, before that can replace a good copy."""
        copy, source = self.root / _delivered(wildcards), Path(self.delivery_source(wildcards))
        if is_copy(copy, source):
            return None
        if source.is_file() and Path(self.delivery_checksums(wildcards)).is_file():
            with _ending_on_bad_input():
                checksums.check(source)
        self._stale.add(copy)
        return self._flag.path

    def start(self) -> None:
        """From here on, even a run that is cut short leaves no copy from another config."""
        with _ending_on_bad_input():
            self.plan.context.forcing.record(job.node.folder for job in self._asked.values())
        for path in self._stale:
            if path.is_file():
                path.unlink()

    def repeat_errors(self) -> None:
        """Print the failed jobs' messages once more, below all of Snakemake's own output."""
        logs = (self.root / "logs" / f"{stem}.log" for stem in self._asked)
        recent = [log for log in logs if log.exists() and log.stat().st_mtime >= self._started]
        ends = [log.read_text("utf-8", "replace").splitlines()[-1:] for log in recent]
        for message in dict.fromkeys(end[0] for end in ends if end and end[0].startswith("error:")):
            print(message, file=sys.stderr)
