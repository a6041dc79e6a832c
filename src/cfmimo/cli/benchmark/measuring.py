"""Timing, and the pipeline's own problems to time on."""

import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.stages.observations import Sounding
from cfmimo.stages.streams import Streams

TINY_NETWORK = {"rus": 3, "ues": 8, "antennas": 4, "side_m": 300}


class Row(NamedTuple):
    """One line of the benchmark: `ratio` compares two measurements of the same run."""

    topic: str
    case: str
    ours: float
    baseline: float
    unit: str
    ratio: float
    target: str = ""
    met: str = ""


def faster(topic: str, case: str, ours: float, baseline: float, at_least: float | None) -> Row:
    """A row for two times in seconds."""
    row = Row(topic, case, 1e3 * ours, 1e3 * baseline, "ms", baseline / ours)
    if at_least is None:
        return row
    return row._replace(target=f">= {at_least:g}", met="yes" if row.ratio >= at_least else "no")


def at_most(topic: str, case: str, value: float, limit: float) -> Row:
    """A row for a number that has no baseline."""
    met = "yes" if value <= limit else "no"
    return Row(topic, case, np.nan, np.nan, "", value, f"<= {limit:g}", met)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs. The first also warms the caches."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


class Sample:
    """One layout of the paper's scenario, with some settings changed."""

    def __init__(self, **changes: Mapping[str, object]) -> None:
        scenario = Scenario(overridden(Config(), changes), "estimated")
        self.stages = scenario.in_memory(0)

    @cached_property
    def sounding(self) -> Sounding:
        fading, scattering, srs = (self.stages[name] for name in ("fading", "scattering", "srs"))
        return Sounding(Streams(1, 0), fading, scattering, srs, 1.0)

    def problems(self) -> ComplexArray:
        return np.concatenate([snapshots for _, _, snapshots in self.sounding.snapshots()])
