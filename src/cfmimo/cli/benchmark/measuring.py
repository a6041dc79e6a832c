"""Timing, and the pipeline's own problems to time on."""

import time
import timeit
import tracemalloc
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.jobs.memory import InMemory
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
    return row._replace(target=f">= {at_least:.3g}", met="yes" if row.ratio >= at_least else "no")


def at_most(topic: str, case: str, value: float, limit: float) -> Row:
    """A row for a number that has no baseline."""
    met = "yes" if value <= limit else "no"
    return Row(topic, case, np.nan, np.nan, "", value, f"<= {limit:g}", met)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs. The first also warms the caches."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that its arrays take at once."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def scenario_of(*overlays: Mapping[str, Any]) -> Scenario:
    """The paper's, with some settings changed."""
    config = overridden(Config(), *overlays)
    return Scenario(config, config.rates.single_csi)


def layout_of(*overlays: Mapping[str, Any]) -> InMemory:
    """The stages of that scenario's first layout."""
    return scenario_of(*overlays).in_memory(0)


def rates_seconds(*overlays: Mapping[str, Any]) -> float:
    """Of the stage `rates` on that layout."""
    return seconds(partial(layout_of(*overlays).run, "rates"))


def sounding_of(stages: InMemory) -> Sounding:
    return Sounding(Streams(1, 0), stages["fading"], stages["scattering"], stages["srs"], 1.0)
