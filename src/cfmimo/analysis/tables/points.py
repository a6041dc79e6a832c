"""One scenario's stored stages, read layout by layout."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from cfmimo.analysis.metrics import METRICS, Metric
from cfmimo.analysis.tables.statistics import quantile
from cfmimo.io.netcdf import read_attrs, read_layouts
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import FloatArray
from cfmimo.stages.streams import Streams


@dataclass(eq=False)
class ScenarioResults:
    store: Path
    chunks: list[str]
    labels: dict[str, Any]  # by axis
    columns: dict[str, Any]  # the settings that the sweep gave it
    folders: dict[str, str]  # by stage
    layouts: int
    search: str | None
    csi: str
    antennas: int
    block_symbols: int
    bandwidth_mhz: float | None
    ue_power_dbm: float | None
    pilot_power: float
    bound: str | None  # as the config names it
    options: dict[str, dict[str, Any]]  # of declared metrics, by column

    def __post_init__(self) -> None:
        self.labels, self.columns = dict(self.labels), dict(self.columns)  # JSON holds pairs

    def has(self, *stages: str) -> bool:
        return set(stages) <= set(self.folders)

    def _files(self, stage: str) -> list[Path]:
        return [self.store / self.folders[stage] / f"{chunk}.nc" for chunk in self.chunks]

    @cached_property
    def _rates(self) -> list[Arrays]:
        return [dict(arrays) for arrays in read_layouts(self._files("rates"))]

    def _layouts(self, stage: str) -> Iterable[Arrays]:
        # Rates are small, and several metrics read them.
        return self._rates if stage == "rates" else read_layouts(self._files(stage))

    @property
    def is_downlink(self) -> bool:
        return self.has("rates") and "ru_power" in self._rates[0]

    @cached_property
    def bound_used(self) -> str:
        """The bound that its rates really have. Empty if the table reads no rates of it."""
        return str(read_attrs(self._files("rates")[0])["bound_used"]) if self.has("rates") else ""

    def each(self, measure: Callable[..., Any], *stages: str) -> FloatArray:
        """`measure` of the given stages' arrays, for each layout: (..., layout)."""
        layouts = zip(*map(self._layouts, stages), strict=True)
        return np.moveaxis(np.array([measure(*arrays) for arrays in layouts], float), 0, -1)

    def measured(self, metric: Metric) -> FloatArray:
        """One sample of the metric for each layout."""
        values = self.each(partial(metric.measure, self), *metric.stages)
        return values if metric.quantile is None else quantile(values, metric.quantile)

    def metric(self, name: str) -> FloatArray:
        """The same for a built-in metric, by its name."""
        if name in ("pe", "captured") and self.csi == "unprojected":  # the basis that is in use
            name += "_unprojected"
        return self.measured(METRICS[name])

    def declared_metric(self, metric: Metric) -> FloatArray:
        """The same for a declared one, which may draw random numbers."""
        seed, values = int(read_attrs(self._files("layouts")[0])["seed"]), []
        for layout, arrays in enumerate(zip(*map(self._layouts, metric.stages), strict=True)):
            with Streams(seed, layout).as_global("metric"):
                values.append(metric.measure(self, *arrays))
        return np.array(values)

    def best(self) -> dict[str, Any]:
        """What the search chose."""
        attrs = read_attrs(self.store / self.search) if self.search else {}
        return {name: value for name, value in attrs.items() if name.startswith("best_")}


def sweep_axes(points: Sequence[ScenarioResults]) -> dict[str, list[Any]]:
    """The labels of each axis, in the order of the points."""
    return {
        axis: list(dict.fromkeys(point.labels[axis] for point in points))
        for axis in points[0].labels
    }
