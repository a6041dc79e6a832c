"""All layouts of one stage, computed in this process with no file on the way."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from cfmimo.io.netcdf import encoded_attrs, with_indices
from cfmimo.io.padding import PADDING_NOTE, count_variables, padded_shape, padded_to
from cfmimo.io.variables import RAGGED, Arrays, Variable
from cfmimo.pipeline.datasets.stored import StageResult
from cfmimo.pipeline.jobs.chunk import stage_attrs, tuned_settings
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.jobs.search import searched
from cfmimo.pipeline.jobs.task import Task
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.store import STAGES, Job, is_stored
from cfmimo.stages.streams import Streams


def _as_stored(stage: str, arrays: Arrays) -> Arrays:
    """In the precision of its file, so that later stages get the workflow's very numbers."""
    variables = STAGES[stage].VARIABLES
    return {
        name: np.asarray(values[:] if variables[name].streamed else values, variables[name].dtype)
        for name, values in arrays.items()
    }


def _as_dataset(
    layouts: Sequence[Arrays], variables: Mapping[str, Variable], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """What `open_dataset` would give after `write_layouts`, without a file."""
    found, attrs = {}, encoded_attrs(attrs)
    for name in layouts[0]:
        if (spec := variables[name]).is_attribute:
            attrs[name] = str(layouts[0][name])
            continue
        each = [arrays[name] for arrays in layouts]
        shapes = [values.shape for values in each]
        longest = padded_shape(shapes)
        whole = np.array([padded_to(values, longest) for values in each])
        for key, described, values in [(name, spec, whole), *count_variables(spec, shapes)]:
            texts = {"long_name": described.long_name, "units": described.units}
            found[key] = ("layout", *described.dims), values, texts
        if set(RAGGED) & set(spec.dims):
            attrs["padding"] = PADDING_NOTE
    return with_indices(xr.Dataset(found, attrs=attrs))


def _task(job: Job) -> Task:
    return Task(job.settings(job.node.context.forcing.store, stamp=""))


class ComputedStage(StageResult):
    """Nothing is computed before it is asked for. Then `warnings` gets what the jobs would say."""

    def __init__(self, scenario: Scenario, stage: str, warnings: list[str]) -> None:
        self._scenario, self._chain, self._warnings = scenario, scenario.chain(stage), warnings
        self._task, self.layouts = _task(scenario.jobs(stage)[0]), range(scenario.config.layouts)

    @cached_property
    def _best(self) -> dict[str, Any]:
        if not any("best" in self._scenario.settings(name).values() for name in self._chain):
            return {}
        assert self._scenario.search
        task = _task(self._scenario.search.job())
        with threadpool_limits(1):
            best = searched(task).attrs
        self._warnings += task.warnings + task.files.record(None)
        return best

    @cached_property
    def attrs(self) -> dict[str, Any]:
        return encoded_attrs(stage_attrs(self._task, STAGES[self._task.stage], self._best))

    @cached_property
    def _arrays(self) -> list[Arrays]:
        task, found, settings = self._task, [], {}
        reads = {name: self._scenario.reads(name) for name in self._chain}
        for name in self._chain:
            planned = task.files.resolved(self._scenario.settings(name))
            settings[name] = planned | tuned_settings(planned, self._best)
        # As in a job: threads round differently, and slow small matrices down.
        with threadpool_limits(1):
            for layout in self.layouts:
                stages = InMemory(Streams(task.seed, layout), settings, reads)
                for name in self._chain:
                    if is_stored(name) or name == task.stage:
                        stages[name] = _as_stored(name, task.noted(stages.run(name)))
                found.append(stages[task.stage])
        task.tell_missed()
        self._warnings += task.warnings + task.files.record(None)
        return found

    def joined(self) -> xr.Dataset:
        return _as_dataset(self._arrays, STAGES[self.stage].VARIABLES, self.attrs)

    def each_layout(self) -> Iterator[Arrays]:
        return iter(self._arrays)
