"""The store, where each result's path is named for all that it depends on.

A file that exists is therefore up to date, whatever its date and whatever Snakemake remembers.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

from cfmimo import stages
from cfmimo.io.checksums import CHECKSUMS
from cfmimo.pipeline.chunks import chunk_name
from cfmimo.pipeline.code.fingerprint import Use, code_digest, digest
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.costs import Cost
from cfmimo.pipeline.user_files import FileSource, references

STORE = "data"
_code_digest = cache(code_digest)


def _declared() -> dict[str, ModuleType]:
    names = sorted(module.name for module in iter_modules(stages.__path__))
    modules = {name: import_module(f"{stages.__name__}.{name}") for name in names}
    reads = {name: module.READS for name, module in modules.items() if hasattr(module, "READS")}
    return {name: modules[name] for name in TopologicalSorter(reads).static_order()}


# Each comes after those that it reads.
STAGES = _declared()
# The files of each rule's jobs.
SUFFIXES = dict.fromkeys((*STAGES, "search"), (".nc",)) | {
    "table": (".nc", ".csv", CHECKSUMS),
    "plot": (".pdf", ".png", CHECKSUMS),
    "page": (".html", CHECKSUMS),
    "latex_table": (".tex", CHECKSUMS),
}


def is_stored(stage: str) -> bool:
    return stage not in STAGES or getattr(STAGES[stage], "STORED", True)


@dataclass(frozen=True, eq=False)
class Node:
    """One rule at one choice of settings."""

    stage: str
    label: str
    seed: int
    context: PlanContext
    settings: Mapping[str, Any]
    inputs: Mapping[str, "Node"] = field(default_factory=dict)  # by role
    uses: tuple[Use, ...] = ()  # functions that the runner picks by name
    reads: Sequence[str] = ()  # a stage's own inputs. The others serve what it computes in memory
    # The stages that the job computes in memory, each with those that it reads.
    in_memory: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Further inputs, which the settings name: for each point of a table, its jobs.
    points: Sequence[Sequence["Job"]] = ()
    cost: Callable[[int], Cost] = lambda layouts: Cost()

    @property
    def runner(self) -> Use:
        if self.stage in STAGES:
            return "cfmimo.pipeline.jobs.chunk", "run"
        if self.stage == "search":
            return "cfmimo.pipeline.jobs.search", "run"
        return "cfmimo.pipeline.jobs.outputs", self.stage

    @cached_property
    def user_files(self) -> dict[str, FileSource]:
        """The sources that its settings, or those of earlier stages, refer to."""
        found = references([self.settings, self.upstream])
        return {digest: self.context.sources[digest] for digest in found}

    @cached_property
    def functions(self) -> tuple[Use, ...]:
        """The code that decides the result, with what the user's functions call of ours."""
        called = {use for source in self.user_files.values() for use in source.get("uses", ())}
        return self.runner, *self.uses, *sorted(called)

    @property
    def code(self) -> str:
        return _code_digest(self.functions)

    @cached_property
    def folder(self) -> str:
        upstream = {role: node.folder for role, node in self.inputs.items()}
        key = digest([self.stage, self.code, self.seed, self.settings, self.in_memory, upstream])
        label = safe_label(self.label)
        return self.context.forcing.folder(
            f"{self.stage}/{label}-{key[:12]}", [self.stage, *self.in_memory]
        )

    @cached_property
    def upstream(self) -> dict[str, Any]:
        """The settings of all stages before this one."""
        found: dict[str, Any] = {}
        for node in self.inputs.values():
            if node.stage in STAGES:
                found |= {**node.upstream, node.stage: node.settings}
        return found

    def shown_as(self, stage: str, settings: Mapping[str, Any], *uses: Use) -> "Node":
        """The node that makes a figure, a page or LaTeX of this table."""
        return Node(stage, self.label, self.seed, self.context, settings, {"table": self}, uses)

    def job(self, layouts: range = range(0)) -> "Job":
        return Job(self, layouts if self.stage in STAGES else range(0))


@dataclass(frozen=True)
class Job:
    """A node over one chunk of layouts, or over none if it is no stage."""

    node: Node
    layouts: range

    @property
    def stage(self) -> str:
        return self.node.stage

    @cached_property
    def stem(self) -> str:
        """The path of the outputs in the store, without suffix."""
        return f"{self.node.folder}/{chunk_name(self.layouts) if self.layouts else self.stage}"

    def inputs(self) -> dict[str, "Job"]:
        nodes = self.node.inputs
        return {
            role: node.job(self.layouts) for role, node in nodes.items() if is_stored(node.stage)
        }

    def needs(self) -> list["Job"]:
        return [*self.inputs().values(), *(job for point in self.node.points for job in point)]

    def files(self) -> list[str]:
        return [self.stem + suffix for suffix in SUFFIXES[self.stage]]

    @cached_property
    def cost(self) -> Cost:
        return self.node.cost(max(len(self.layouts), 1))

    def settings(self, store: Path, stamp: str) -> dict[str, Any]:
        """What the job's process is told. `stamp` is that of the code as it was planned."""
        node = self.node
        return {
            "stage": node.stage,
            "seed": node.seed,
            "settings": node.settings,
            "upstream": node.upstream,
            "reads": list(node.reads),
            "in_memory": node.in_memory,
            "sources": node.user_files,
            "functions": node.functions,
            "code": node.code,
            "store": str(store),
            "stamp": stamp,
            "output": self.stem,
            "suffixes": SUFFIXES[self.stage],
            "inputs": {role: f"{job.stem}.nc" for role, job in self.inputs().items()},
            "layouts": (self.layouts.start, self.layouts.stop),
            "chunks": [
                list(dict.fromkeys(chunk_name(job.layouts) for job in point if job.layouts))
                for point in node.points
            ],
        }


def with_needs(jobs: Iterable[Job], found: dict[str, Job] | None = None) -> dict[str, Job]:
    """The jobs and all that they need, by stem. Each comes after those that it needs."""
    found = {} if found is None else found
    for job in jobs:
        if job.stem not in found:
            with_needs(job.needs(), found)
            found[job.stem] = job
    return found


def safe_label(text: str) -> str:
    """A user's text as the readable part of a stored folder's name."""
    return re.sub(r"[^A-Za-z0-9._+-]+", "_", text)[:100]


def stored_folders(store: Path) -> list[Path]:
    """The folders that nodes of any config have made, stage by stage."""
    folders = (folder for stage in SUFFIXES for folder in sorted((store / stage).glob("*")))
    return [f for f in folders if re.fullmatch(r".*-[0-9a-f]{12}", f.name) and f.is_dir()]


def is_stored_name(file: Path) -> bool:
    """Whether a job would give this name to a file in such a folder, unlike a user's own."""
    stage = file.parents[1].name
    return file.suffix in SUFFIXES[stage] and bool(
        re.fullmatch(rf"layouts_\d+-\d+|{stage}", file.stem)
    )
