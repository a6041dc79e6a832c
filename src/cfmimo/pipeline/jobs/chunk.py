"""Runs one stage over a chunk of layouts."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from itertools import groupby
from pathlib import Path
from types import ModuleType
from typing import Any

from cfmimo.io.netcdf import read_attrs, read_layouts, write_layouts
from cfmimo.io.variables import Arrays
from cfmimo.pipeline.chunks import stored_layouts
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.jobs.task import Task
from cfmimo.stages.streams import Streams
from cfmimo.timings import timed


def _computed(task: Task, settings: dict[str, Any], layouts: list[int]) -> Iterator[Arrays]:
    files = {role: file for role, file in task.inputs.items() if role != "search"}
    readers = {role: read_layouts([file], layouts) for role, file in files.items()}
    reads = {**task.in_memory, task.stage: task.reads}
    for layout in layouts:
        with timed("compute"):
            streams = Streams(task.seed, layout)
            stages = InMemory(streams, {**task.upstream, task.stage: settings}, reads)
            stages |= {role: next(reader) for role, reader in readers.items()}
            arrays = stages.run(task.stage)
        yield arrays


def _copied(stage: ModuleType, file: Path, layouts: list[int]) -> Iterator[Arrays]:
    attrs = {name: value for name, value in read_attrs(file).items() if name in stage.VARIABLES}
    for arrays in read_layouts([file], layouts):
        yield attrs | {name: arrays[name] for name in arrays if name in stage.VARIABLES}


def tuned_settings(settings: Mapping[str, Any], best: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a stage's settings that a search, with the attributes `best`, has chosen."""
    return {name: best[f"best_{name}"].item() for name in settings if f"best_{name}" in best}


def stage_attrs(task: Task, stage: ModuleType, best: Mapping[str, Any]) -> dict[str, Any]:
    tuned = {f"best_{name}": value for name, value in tuned_settings(task.settings, best).items()}
    return {**task.attrs(), "title": str(stage.__doc__).splitlines()[0], **tuned}


def run(task: Task) -> None:
    with timed("startup"):
        stage = import_module(f"cfmimo.stages.{task.stage}")
    best = read_attrs(task.inputs["search"]) if "search" in task.inputs else {}
    tuned = tuned_settings(task.settings, best)
    # The folder names all but the layouts, so what another chunk in it holds is ours too.
    # A stage that is not stored is drawn as quickly as it is read, and need not fit in memory.
    stored = stored_layouts(task.output.parent) if getattr(stage, "STORED", True) else {}

    def layouts() -> Iterator[Arrays]:
        for file, group in groupby(task.layouts, stored.get):
            if file:
                found = _copied(stage, file, list(group))
            else:
                found = _computed(task, task.settings | tuned, list(group))
            yield from map(task.noted, found)

    attrs = stage_attrs(task, stage, best)
    write_layouts(task.file(".nc"), task.layouts, layouts(), stage.VARIABLES, attrs)
    if copied := sum(layout in stored for layout in task.layouts):
        task.notes.append(f"{copied} of {len(task.layouts)} layouts were stored already")
    task.tell_missed()
