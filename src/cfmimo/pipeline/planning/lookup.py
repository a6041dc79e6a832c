"""The plan as the functions that Snakemake's rules call. It imports nothing of Snakemake."""

import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError, explaining
from cfmimo.io import checksums
from cfmimo.pipeline import clusters
from cfmimo.pipeline.chunks import chunk_layouts
from cfmimo.pipeline.code.fingerprint import package_stamp
from cfmimo.pipeline.config.layers import workflow_layers
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import load_config, overridden
from cfmimo.pipeline.planning.context import Forcing, PlanContext
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.scheduling import priorities
from cfmimo.pipeline.planning.store import SUFFIXES, Job
from cfmimo.pipeline.planning.workarounds import OutOfDateFlag, add_handler, is_copy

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
    def __init__(self, workflow: Any, onstart: Callable[[], None]) -> None:
        self._workflow, self._started, self._stamp = workflow, time.time(), package_stamp()
        self._onstart = onstart
        self._renamed = workflow.modifier.avail_rulename  # by `use rule * from … as …`
        with _ending_on_bad_input():
            # If a module is given a config, the command line and config.yaml are its parent's.
            self._unforced = plan = Plan(
                overridden(Config(), workflow.config)
                if workflow.modifier.skip_configfile
                else load_config(workflow_layers(workflow))
            )
            # Snakemake would expect a file elsewhere than its job is told to write it.
            if workflow.modifier.modify_path(store := f"{plan.store}/") != store:
                raise InputError(
                    "cfmimo works with neither a module's prefix or replace_prefix nor a default "
                    "storage provider. Leave that out, and set results_dir to the folder you want."
                )
        self.root, self.studies = plan.root, plan.studies
        self._outdated = self.root / "outdated"  # where a run sets earlier figures and tables aside
        self.wanted: list[str] = []  # the files of the targets that are asked for
        self.flag = OutOfDateFlag(self.root)
        self._asked: dict[str, Job] = {}  # the jobs that Snakemake has asked about, by stem
        self._stale: set[str] = set()  # delivered files, by their path under the root
        self._said: set[str] = set()

    @cached_property
    def plan(self) -> Plan:
        """Snakemake knows its executor and its handlers only once it has read all rules."""
        workflow = self._workflow
        add_handler(workflow, "onstart", self._start)
        add_handler(workflow, "onerror", self._explain_failure)
        asked = workflow.dag_settings
        forced = {*asked.forcerun, *(asked.targets if asked.forcetargets else ())}
        rules = {rule for rule in SUFFIXES if asked.forceall or self._renamed(rule) in forced}
        if not workflow.is_main_process or workflow.touch:  # nothing is to be computed anew
            forced = rules = set()
        folders = {"/".join(Path(name).parts[-3:-1]) for name in forced}
        with _ending_on_bad_input():
            clusters.check_slurm(workflow.executor_settings)
            plan = Plan(self._unforced.config)
            plan.context = PlanContext(
                Forcing(plan.store, rules, folders),
                on_cluster=workflow.remote_exec or workflow.non_local_exec,
            )
        return plan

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
            self._stale.update(target.withdrawn)
            delivered = [str(self.root / path) for path in target.delivered]
            paths = self._paths(target.stored)
            self.wanted += delivered or paths
            is_complete = all(Path(path).exists() for path in paths)
            return [*delivered, *paths, *([] if is_complete else [self.flag.path])]

        return files

    def _find(self, stem: str) -> Job | None:
        """A file that is named as a target may be of other chunks, or from before it was forced."""
        folder, _, name = stem.rpartition("/")
        for plan in (self.plan, self._unforced):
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
        path, source = _delivered(wildcards), Path(self.delivery_source(wildcards))
        if is_copy(self.root / path, source):
            return None
        if source.is_file() and Path(self.delivery_checksums(wildcards)).is_file():
            with _ending_on_bad_input():
                checksums.check(source)
        self._stale.add(path)
        return self.flag.path

    def _start(self) -> None:
        """From here on, no copy from another config has a plain name, even if the run fails."""
        with _ending_on_bad_input(), explaining(f"{self._outdated}: cannot be written"):
            self.plan.context.forcing.record(job.node.folder for job in self._asked.values())
            for path in self._stale:
                copy, kept = self.root / path, self._outdated / path
                if copy.is_file():
                    kept.parent.mkdir(parents=True, exist_ok=True)
                    shutil.move(copy, kept)
        self._onstart()

    def _explain_failure(self) -> None:
        """Say where the earlier results are, and repeat the jobs' errors below Snakemake's own."""
        if any((self._outdated / path).exists() for path in self._stale):
            self._say_once([f"warning: the earlier figures and tables are in {self._outdated}."])
        if "cfmimo" in self._workflow.output_settings.log_handler_settings:  # which ends with them
            return
        logs = (self.root / "logs" / f"{stem}.log" for stem in self._asked)
        recent = [log for log in logs if log.exists() and log.stat().st_mtime >= self._started]
        ends = [log.read_text("utf-8", "replace").splitlines()[-1:] for log in recent]
        self._say_once(end[0] for end in ends if end and end[0].startswith("error:"))
