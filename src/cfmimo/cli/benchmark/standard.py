"""The link at the two sizes of the book's network, and `overhearing` at the paper's."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from cfmimo.cli.benchmark.measuring import TINY_NETWORK, Row, at_most, faster, seconds
from cfmimo.cli.benchmark.plain_sinr import sinr_of_vectors
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.combiner import Function, chosen_combiner
from cfmimo.model.link.combiners import COMBINERS, overhearing
from cfmimo.model.link.knowledge import Knowledge, knowledge_of
from cfmimo.model.link.rates import link_rates
from cfmimo.model.link.realizations import Drawn, Given
from cfmimo.model.link.uplink import received
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.config.yaml_text import read_yaml
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.planning.plan import workflow_root
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.stages.channels import block_count, channel_source
from cfmimo.stages.csi_schemes import Known, true_lmmse
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams

_SIZES = {"L = 100": {}, "L = 400": {"network.rus": 400, "network.antennas": 1}}
_PLAIN_BLOCKS = 24  # plain NumPy takes the same time for each, so it is timed on a few


def _stages(*overlays: dict[str, Any]) -> InMemory:
    return Scenario(overridden(Config(), *overlays), "lmmse").in_memory(0)


def _arrays(stages: InMemory) -> tuple[np.ndarray, np.ndarray, Knowledge]:
    """The stage's own channels, LMMSE estimates of all pairs, and what is known beside them."""
    gains, scattering, dmrs = gain(stages["fading"]), stages["scattering"], stages["dmrs"]
    antennas, streams = int(scattering["antennas"]), Streams(1, 0)
    csi = true_lmmse(Known(gains, dmrs_of(dmrs), scattering, {}), np.ones(gains.shape, bool))
    source = channel_source(streams, stages["fading"], scattering)
    drawn = Drawn(source, block_count(stages["channels"]), antennas, csi, dmrs_of(dmrs), streams)
    channels, estimates = map(np.concatenate, zip(*drawn.batches(), strict=True))
    return channels, estimates, knowledge_of(csi, dmrs["serves"], gains, antennas)


def _times_as_long(topic: str, case: str, ours: float, baseline: float, limit: float) -> Row:
    met = "yes" if ours <= limit * baseline else "no"
    return Row(topic, case, 1e3 * ours, 1e3 * baseline, "ms", ours / baseline, f"<= {limit:g}", met)


def _centralized_rows(size: str, stages: InMemory) -> Iterator[Row]:
    channels, estimates, known = _arrays(stages)
    few = slice(_PLAIN_BLOCKS)

    def plain(name: str) -> None:
        sinr_of_vectors(channels[few], COMBINERS[name](estimates[few], known), known.serves)

    for name in ("p_rzf", "p_mmse", "mmse"):
        arrays = channels, estimates, known.errors, known.serves, known.gain
        ours = seconds(partial(link_rates, *arrays, combiner=name))
        baseline = seconds(partial(plain, name), 2) * len(channels) / len(channels[few])
        yield faster("rates / plain NumPy", f"{name}, {size}", ours, baseline, 5)
        stage = seconds(partial(stages.run, "rates", combiner=name, bound="genie"))
        yield _times_as_long("rates stage / link_rates", f"{name}, {size}", stage, ours, 1.5)


def _power_rows(size: str, stages: InMemory) -> Iterator[Row]:
    for link, rule in (("uplink", "power_control"), ("downlink", "downlink_powers")):
        usual = partial(stages.run, "rates", link=link)
        times = seconds(partial(usual, **{rule: "max_min"}), 2), seconds(usual, 2)
        yield _times_as_long("max_min / usual powers", f"rates stage, {link}, {size}", *times, 2)


def _gigabytes(stages: InMemory) -> float:
    tracemalloc.start()
    stages.run("rates", link="downlink", downlink_powers="max_min")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e9


def _overhearing_rows(tiny: bool) -> Iterator[Row]:
    stages = _stages({"network": TINY_NETWORK if tiny else {}, "channel.model": "one_ring"})
    channels, estimates, known = _arrays(stages)
    arrays = channels, estimates, known.errors, known.serves, known.gain

    def route(combiner: str | Function) -> None:
        given = Given(channels, estimates, known.estimated)
        received(fastest_transmission(chosen_combiner(combiner), known, given))

    # The last two include work that both routes share: checking the input, and the LMMSE filters.
    cases: dict[str, Callable[..., object]] = {
        "the route of overhearing alone": route,
        "link_rates with overhearing": partial(link_rates, *arrays),
        "the rates stage with overhearing": partial(stages.run, "rates"),
    }
    for case, run in cases.items():
        ours = seconds(partial(run, combiner="overhearing"))
        plain = seconds(partial(run, combiner=overhearing))  # a function takes the plain route
        yield faster("rates / plain NumPy", case, ours, plain, 5)


def standard_rows(tiny: bool) -> Iterator[Row]:
    yield from _overhearing_rows(tiny)
    standard = read_yaml(workflow_root() / "config/standard.yaml")
    small = {"network": TINY_NETWORK, "channel.realizations": 8} if tiny else {}
    for size, changes in _SIZES.items():
        stages = _stages(standard, changes, small)
        yield from _centralized_rows(size, stages)
        yield from _power_rows(size, stages)
        many = _stages(standard, changes, {"channel.realizations": 1000}, small)
        yield at_most("memory in GB", f"arrays of 1000 realizations, {size}", _gigabytes(many), 2)
