"""The store, where each result's path is named for all that it depends on.

A file that exists is therefore up to date, whatever its date and whatever Snakemake remembers.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing
from cfmimo.pipeline.chunks import chunk_name
from cfmimo.pipeline.code.fingerprint import Use, code_digest, digest
from cfmimo.pipeline.planning.costs import Cost
from cfmimo.pipeline.planning.stages import STAGES, SUFFIXES, is_stored
from cfmimo.pipeline.user_data import Source
from cfmimo.pipeline.user_files import references

_FORCED_FILE = "forced.json"
STORE = "data"
_code_digest = cache(code_digest)


def _forced_counts(store: Path) -> dict[str, int]:
    try:
        counts = json.loads((store / _FORCED_FILE).read_bytes())
        return {folder: int(count) for folder, count in counts.items()}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{store / _FORCED_FILE}: cannot be read ({error}). Restore it, or delete it and "
            "force the same rules again."
        ) from None


@dataclass
class Forcing:
    """What earlier runs have forced, and what this run is asked to force.

    A result is forced when something changed that its path cannot name, such as a file that an
    estimator reads unannounced. So the count of forced runs is part of the path: all that follows
    is made anew, in this run or a later one, and no earlier result is overwritten.
    """

    store: Path
    rules: Collection[str] = ()
    folders: Collection[str] = ()  # of the files that are forced
    _earlier: dict[str, int] = field(init=False)
    _pending: dict[str, tuple[str, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._earlier = _forced_counts(self.store)

    def folder(self, unforced: str, stages: Iterable[str]) -> str:
        """The folder of a result that `stages` compute."""
        count = self._earlier.get(unforced, 0)
        current = _counted(unforced, count)
        if current in self.folders or any(stage in self.rules for stage in stages):
            current = _counted(unforced, count + 1)
            self._pending[current] = unforced, count + 1
        return current

    def record(self, folders: Iterable[str]) -> None:
        """Keep the new counts of those of `folders` that are forced."""
        if raised := dict(self._pending[folder] for folder in folders if folder in self._pending):
            with replacing(self.store / _FORCED_FILE) as scratch:
                scratch.write_text(json.dumps(self._earlier | raised, indent=1, sort_keys=True))


def _counted(folder: str, count: int) -> str:
    label, _, key = folder.rpartition("-")
    return f"{label}_forced{count}-{key}" if count else folder


@dataclass(frozen=True, eq=False)
class Node:
    """One rule at one choice of settings."""

    stage: str
    label: str
    seed: int
    forcing: Forcing
    settings: Mapping[str, Any]
    inputs: Mapping[str, "Node"] = field(default_factory=dict)  # by role
    uses: tuple[Use, ...] = ()  # functions that the runner picks by name
    # The stages that the job computes in memory, each with those that it reads.
    in_memory: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sources: Mapping[str, Source] = field(default_factory=dict)  # users' files, by digest
    # Further inputs, which the settings name: for each point of a table, its jobs.
    points: Sequence[Sequence["Job"]] = ()
    cost: Callable[[int], Cost] = lambda layouts: Cost()

    @property
    def runner(self) -> str:
        return f"cfmimo.pipeline.jobs.{'chunk' if self.stage in STAGES else self.stage}"

    @cached_property
    def user_files(self) -> dict[str, Source]:
        """The sources that its settings, or those of earlier stages, refer to."""
        return {found: self.sources[found] for found in references([self.settings, self.upstream])}

    @cached_property
    def functions(self) -> tuple[Use, ...]:
        """The code that decides the result, with what the user's functions call of ours."""
        called = {use for source in self.user_files.values() for use in source.get("uses", ())}
        return (self.runner, "run"), *self.uses, *sorted(called)

    @property
    def code(self) -> str:
        return _code_digest(self.functions)

    @cached_property
    def folder(self) -> str:
        upstream = {role: node.folder for role, node in self.inputs.items()}
        key = digest([self.stage, self.code, self.seed, self.settings, self.in_memory, upstream])
        label = safe_label(self.label)
        return self.forcing.folder(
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
