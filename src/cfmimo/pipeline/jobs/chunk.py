"""Runs one stage over a chunk of layouts."""

from collections import Counter
from collections.abc import Iterator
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
        if (text := arrays.pop("warning", None)) and text not in task.warnings:
            task.warnings.append(text)
        yield arrays


def _copied(stage: ModuleType, file: Path, layouts: list[int]) -> Iterator[Arrays]:
    attrs = {name: value for name, value in read_attrs(file).items() if name in stage.VARIABLES}
    for arrays in read_layouts([file], layouts):
        yield attrs | {name: arrays[name] for name in arrays if name in stage.VARIABLES}


def run(task: Task) -> None:
    with timed("startup"):
        stage = import_module(f"cfmimo.stages.{task.stage}")
    best = read_attrs(task.inputs["search"]) if "search" in task.inputs else {}
    tuned = {name: best[f"best_{name}"].item() for name in task.settings if f"best_{name}" in best}
    # The folder names all but the layouts, so what another chunk in it holds is ours too.
    # A stage that is not stored is drawn as quickly as it is read, and need not fit in memory.
    stored = stored_layouts(task.output.parent) if getattr(stage, "STORED", True) else {}
    counts: Counter[str] = Counter()

    def layouts() -> Iterator[Arrays]:
        for file, group in groupby(task.layouts, stored.get):
            if file:
                found = _copied(stage, file, list(group))
            else:
                found = _computed(task, task.settings | tuned, list(group))
            for arrays in found:
                if "missed" in arrays:
                    counts.update(problems=len(arrays["missed"]), missed=arrays["missed"].sum())
                yield arrays

    attrs = {**task.attrs(), "title": str(stage.__doc__).splitlines()[0]}
    attrs |= {f"best_{name}": value for name, value in tuned.items()}
    write_layouts(task.file(".nc"), task.layouts, layouts(), stage.VARIABLES, attrs)
    if copied := sum(layout in stored for layout in task.layouts):
        task.notes.append(f"{copied} of {len(task.layouts)} layouts were stored already")
    if counts:
        messages = task.warnings if counts["missed"] else task.notes
        messages.append(f"{counts['missed']} of {counts['problems']} problems missed their gap")
