"""Searches τ_p and λ for the largest sum SE, on tuning layouts that are held in memory only."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.io.netcdf import write_dataset
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import BoolArray
from cfmimo.model.choices import facts_of
from cfmimo.model.estimation.bases import joined
from cfmimo.model.grid_search import Axis, Setting, search
from cfmimo.model.link.bounds import spectral_efficiency
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.jobs.shared import shared
from cfmimo.pipeline.jobs.task import Task
from cfmimo.pipeline.jobs.warm import PATH_VARIABLE
from cfmimo.stages.csi_schemes import CSI_SCHEMES, subspace_variables
from cfmimo.stages.streams import Streams
from cfmimo.timings import timed

_PAPERS_LAM = 0.25
_DESCRIBED = {"pilots": "DMRS pilot dimension τ_p", "lam": "λ of the outlier pursuit"}


class _TuningLayout:
    """One tuning layout. It keeps only its subspace estimates, which cost the most."""

    def __init__(self, streams: Streams, task: Task, sharing: Path | None) -> None:
        self._streams, self._task, self._sharing = streams, task, sharing
        self._stages, self._block_symbols = task.settings["stages"], task.settings["block_symbols"]
        self._subspaces: dict[float | None, Arrays] = {}
        self._asked: dict[float | None, BoolArray] = {}  # the pairs that they cover, if eligible
        self._scores: dict[tuple[int, bytes], float] = {}  # by τ_p and the estimates' digest
        self.missed = 0

    def sum_se(self, trials: list[dict[str, Any]]) -> Iterator[float]:
        stages = InMemory(self._streams, self._stages, self._task.in_memory)
        for name in ("scattering", "past_scattering"):
            if self._sharing and name in self._stages:
                settings = self._task.job["settings"]["stages"]
                chain = [settings[each] for each in ("layouts", "fading", name)]
                file = f"{digest([self._task.seed, self._streams.layout, name, chain])}.pickle"
                stages[name] = shared(self._sharing / file, partial(stages.run, name))
        associate = cache(lambda pilots: stages.run("dmrs", pilots=pilots))
        counts = [int(trial.get("pilots", self._stages["dmrs"]["pilots"])) for trial in trials]
        served = np.any([associate(pilots)["serves"] for pilots in counts], axis=0)
        for trial, pilots in zip(trials, counts, strict=True):
            stages["dmrs"] = associate(pilots)
            key = pilots, b""
            if "subspaces" in self._stages:
                stages["subspaces"] = self._estimated(stages, trial.get("lam"), served)
            if "lam" in trial:  # on a plateau, several λ give the very same estimates
                key = pilots, _digest(stages["subspaces"])
            if key not in self._scores:
                rates = stages.run("rates")["rate"]
                self._scores[key] = spectral_efficiency(rates, pilots, self._block_symbols).sum()
            yield self._scores[key]

    def _estimated(self, stages: InMemory, lam: float | None, served: BoolArray) -> Arrays:
        """Estimates for at least the `served` pairs. Only R-PCA has a λ, and may skip pairs."""
        known = self._subspaces.get(lam)
        asked = self._asked.get(lam, np.zeros_like(served))
        wanted = served & ~asked
        if not known or wanted.any():
            self._asked[lam] = asked | served if lam else np.ones_like(served)
            found = stages.run(
                "subspaces", **({"lam": lam, "dmrs": {"serves": wanted}} if lam else {})
            )
            self.missed += int(np.sum(found.get("missed", 0)))
            scheme = CSI_SCHEMES.function(self._stages["rates"]["csi"])
            used = subspace_variables(facts_of(scheme)["needs"])
            lists: list[Arrays] = [known, found] if known else [found]
            self._subspaces[lam] = found if "covariance" in used else _merged(lists, used[0])
        return self._subspaces[lam]


def _digest(arrays: Arrays) -> bytes:
    return hashlib.sha256(b"".join(values.tobytes() for values in arrays.values())).digest()


def _merged(lists: list[Arrays], name: str) -> Arrays:
    """One variable of several lists of pairs, as one list in the order of the pairs."""
    ru, ue = (
        np.concatenate([listed[index] for listed in lists]) for index in ("pair_ru", "pair_ue")
    )
    values = (joined if name == "basis" else np.concatenate)([listed[name] for listed in lists])
    order = np.lexsort((ue, ru))
    age = {"drift": lists[0]["drift"]} if "drift" in lists[0] else {}
    return {"pair_ru": ru[order], "pair_ue": ue[order], name: values[order], **age}


def searched(task: Task, sharing: Path | None = None) -> xr.Dataset:
    """`sharing` is a folder that the other searches of this run use too."""
    stages, block_symbols = task.settings["stages"], task.settings["block_symbols"]
    with timed("startup"):
        for name in stages:
            import_module(f"cfmimo.stages.{name}")
    axes = {}
    if pilots := task.settings.get("pilots"):
        axes["pilots"] = Axis(pilots, 1, block_symbols - 1, 0)
    if lams := task.settings.get("lam"):  # below 1/√S every Ĥ is 0, and above 1 it is Y
        axes["lam"] = Axis(
            lams, round(stages["srs"]["slots"] ** -0.5, 3), 1.0, 3, usual=_PAPERS_LAM
        )
    layouts: list[_TuningLayout] = []

    def evaluate(index: int, settings: list[Setting]) -> Iterator[float]:
        if index == len(layouts):
            layouts.append(_TuningLayout(Streams(task.seed, index, tuning=True), task, sharing))
        return layouts[index].sum_se([dict(zip(axes, each, strict=True)) for each in settings])

    allowed_loss = task.settings.get("loss_percent", 0) / 100
    grids, scores, best = search([*axes.values()], evaluate, task.settings["layouts"], allowed_loss)
    kinds: dict[str, Any] = {"pilots": np.int32, "lam": np.float64}
    described = {"long_name": "sum SE of each tuning layout", "units": "bit/s/Hz"}
    dataset = xr.Dataset({"sum_se": ((*axes, "layout"), scores, described)}, attrs=task.attrs())
    dataset.attrs["title"] = "The search for τ_p and λ."
    for name, grid, value in zip(axes, grids, best, strict=True):
        described = {"long_name": _DESCRIBED[name], "units": "1"}
        dataset.coords[name] = (name, np.array(grid, kinds[name]), described)
        dataset.attrs[f"best_{name}"] = kinds[name](value)
        task.notes.append(f"best {name} = {value:g} of {', '.join(f'{v:g}' for v in grid)}")
    dataset.attrs["missed"] = missed = sum(layout.missed for layout in layouts)
    if missed:
        task.warnings.append(f"{missed} problems missed their gap")
    return dataset


def run(task: Task) -> None:
    socket = os.environ.get(PATH_VARIABLE)
    write_dataset(task.file(".nc"), searched(task, Path(socket).parent if socket else None))
