"""A stage's dataset for a config: from the workflow's store, or computed on the spot."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import Any

import xarray as xr

from cfmimo.errors import InputError, check_choice
from cfmimo.io.given import Given
from cfmimo.pipeline.config.given import as_setting, with_given
from cfmimo.pipeline.config.reading import Overlay, load_config
from cfmimo.pipeline.config.validation import ONLY_SIMULATE
from cfmimo.pipeline.datasets.computed import ComputedStage
from cfmimo.pipeline.datasets.points import planned_sweep
from cfmimo.pipeline.datasets.stored import Origin, StageResult, StoredStage
from cfmimo.pipeline.datasets.tidy import check_fits, layout_bytes, tidy_form
from cfmimo.pipeline.planning.cautions import stage_cautions
from cfmimo.pipeline.planning.inventory import OlderResults
from cfmimo.pipeline.planning.plan import STAGE_TARGETS, Plan
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.store import STAGES, is_stored, with_needs
from cfmimo.stages.channels import source_settings
from cfmimo.stages.csi_schemes import CSI_SCHEMES


def _overlays(config: Overlay | Iterable[Overlay]) -> Iterable[Overlay]:
    return [config] if isinstance(config, str | os.PathLike | Mapping) else config


class _Request:
    """One stage of one scenario, as `load_stage` and `simulate` are asked for it."""

    def __init__(
        self,
        stage: str,
        overlays: Iterable[Overlay],
        csi: str | None,
        study: str | None,
        point: Mapping[str, Any] | None,
        tidy: bool,
    ) -> None:
        check_choice("stage", stage, STAGES)
        if callable(csi):
            raise InputError(f"csi: {ONLY_SIMULATE}.")
        if csi is not None and not isinstance(csi, Given) and ".py:" not in str(csi):
            check_choice("csi", csi, CSI_SCHEMES)
        if point is not None and study is None:
            raise InputError("point needs study, the name of the study that it is a point of.")
        self.stage, self.tidy = stage, tidy
        self.warnings: list[str] = []
        self.plan = Plan(load_config(overlays))
        self.sweep = None if study is None else planned_sweep(self.plan, study)
        if self.sweep:
            chosen = self.sweep.point({} if point is None else point).scenario
            settings, own_csi = chosen.config, chosen.csi
        else:
            settings, own_csi = self.plan.config, self.plan.config.rates.single_csi
        self.scenario = Scenario(settings, csi or own_csi, self.plan.context).for_stage(stage)
        self.node = self.scenario.node(stage)  # planning reads the user's files
        self.layouts = range(settings.layouts)
        self.computed = cache(partial(ComputedStage, self.scenario, warnings=self.warnings))
        if tidy:
            history = {**self.node.upstream, stage: self.node.settings}
            check_fits(stage, settings.layouts, layout_bytes(stage, history))

    def stored(self, stage: str) -> StoredStage | None:
        folder = self.plan.store / self.scenario.node(stage).folder
        return StoredStage.in_folder(folder, self.layouts)

    def loaded(self) -> StageResult:
        """The current result, or else that of older code with a warning."""
        if result := self.stored(self.stage):
            return result
        store = self.plan.store
        needs = (need for job in self.scenario.jobs(self.stage) for need in job.needs())
        if not is_stored(self.stage) and all((store / need.files()[0]).exists() for need in needs):
            return self.computed(self.stage)  # from its stream, as its readers draw it
        for folder in OlderResults(store).folders(self.node):
            if result := StoredStage.in_folder(folder, self.layouts):
                self.warnings.append(
                    f"{folder} has these settings, but is from older code or from before a forced "
                    f"run. {self._advice()}"
                )
                return result
        raise InputError(
            f"{store / self.node.folder} does not hold these layouts. {self._advice()}"
        )

    def _advice(self) -> str:
        if self.sweep is None:
            csi = self.scenario.csi
            scheme = "" if csi in self.plan.config.rates.csi else f" --config rates.csi={csi}"
            target = STAGE_TARGETS[self.stage] if self.stage in self.plan.studies else self.stage
            return f"Run `cfmimo run {target}{scheme}` with this config."
        made = with_needs(self.plan.target(self.sweep.target).jobs()).values()
        nodes = (node for job in made for node in (job.node, *job.node.inputs.values()))
        if any(node.folder == self.node.folder for node in nodes):
            return f"Run `cfmimo run {self.sweep.target}` with this config."
        return f"{self.sweep.name} does not need them, but `simulate` takes the same arguments."

    def dataset(self, result: StageResult) -> xr.Dataset:
        if not self.tidy:
            return result.joined()
        dataset, left_out = tidy_form(result, _ConfigOrigin(result, self))
        self.warnings += left_out
        return dataset


class _ConfigOrigin(Origin):
    """With the config at hand, nothing is in doubt, and what is not stored can be computed."""

    def __init__(self, result: StageResult, request: _Request) -> None:
        super().__init__(result, request.plan.store)
        self._request, self.block_symbols = request, request.scenario["rates.block_symbols"]

    def stage(self, name: str) -> StageResult:
        is_computed = isinstance(self._result, ComputedStage)
        return self._request.computed(name) if is_computed else super().stage(name)

    def unrecorded(self, name: str) -> StageResult:
        return self._request.stored(name) or self._request.computed(name)

    def of_source(self) -> dict[str, Any]:
        scenario = self._request.scenario
        return scenario.resolved(source_settings(scenario))


def _warn(texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        warnings.warn(text, stacklevel=3)


def simulate(
    stage: str,
    config: Overlay | Iterable[Overlay] = (),
    *,
    csi: str | Callable[..., Any] | None = None,
    tidy: bool = False,
    study: str | None = None,
    point: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """What `load_stage` would return, computed in this process.

    It needs no Snakemake and writes no files. The arguments are those of `load_stage`, but a
    Python function may stand wherever FILE.py:FUNCTION may, and a NumPy or xarray array for a file
    of sites, gains or samples. Each call computes all earlier stages too, so keep `layouts` small.
    """
    overlays = [with_given(o) if isinstance(o, Mapping) else o for o in _overlays(config)]
    request = _Request(stage, overlays, as_setting("csi", csi), study, point, tidy)
    context = request.scenario.context
    for line in context.read_lines:
        print(line, file=sys.stderr)
    _warn([*context.read_warnings, *stage_cautions(request.scenario, stage)])
    dataset = request.dataset(request.computed(stage))
    _warn(request.warnings)
    return dataset


def load_stage(
    stage: str,
    config: Overlay | Iterable[Overlay] = (),
    *,
    csi: str | None = None,
    tidy: bool = False,
    study: str | None = None,
    point: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """A stage's stored dataset with its chunks joined.

    `config` is a YAML file, a dict of the keys that differ, or a list of these, laid over the
    working folder's config/config.yaml as the workflow does. `csi` picks the scheme. Without it,
    that is the config's `rates.csi` if this names just one, and otherwise "estimated".

    `study` and `point` pick one point of a figure, as in study="sum_se" with
    point={"network.rus": 40, "scheme": "PM"}. `cfmimo ls STUDY` lists the points.

    `tidy` gives the form for analysis, in place of the stored one with its padding. Variables of
    pairs lie on (layout, ru, ue), with NaN where there is no pair. RUs and UEs go by their names,
    and `rank` is `subspace_rank`. `channels` has `h`, `scattering` has `covariance` and
    `mean`, and `observations` has `grid`, all at unit noise. `rates` has `se`.

    If only other code has made the dataset, such as an earlier release, it is returned with a
    warning. Raises InputError if the workflow has not made it, or if the tidy form would take
    over half of the machine's memory.
    """
    request = _Request(stage, _overlays(config), csi, study, point, tidy)
    dataset = request.dataset(request.loaded())
    _warn([*request.plan.context.function_warnings, *request.warnings])
    return dataset
