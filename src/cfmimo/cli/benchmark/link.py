"""The link against plain NumPy, at the paper's size and the book's."""

from collections.abc import Iterator, Mapping
from functools import partial
from runpy import run_path
from typing import Any

import numpy as np

from cfmimo.cli.benchmark.measuring import (
    TINY_NETWORK,
    Row,
    at_most,
    faster,
    layout_of,
    peak_bytes,
    rates_seconds,
    seconds,
)
from cfmimo.model.arrays import quotient
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.rates import link_rates, uplink_sinr
from cfmimo.pipeline.config.yaml_text import read_yaml
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.loading import simulate
from cfmimo.pipeline.shipped import workflow_root
from cfmimo.stages.link import link_of
from cfmimo.stages.streams import Streams

Overlays = list[Mapping[str, Any]]
_TOPIC = "rates / plain NumPy"
_SIZES = {"L = 100": {}, "L = 400": {"network.rus": 400, "network.antennas": 1}}
_CENTRAL = "p_rzf", "p_mmse", "mmse"
_PLAIN_BLOCKS = 24  # plain NumPy takes the same time for each, so it is timed on a few


def _arrays(stages: InMemory) -> tuple[np.ndarray, np.ndarray, Knowledge]:
    """The stage's own channels, LMMSE estimates of all pairs, and what is known beside them."""
    inputs = (stages[name] for name in ("fading", "scattering", "dmrs", "channels"))
    link = link_of(Streams(1, 0), *inputs, csi="lmmse", combiner="mmse")
    channels, estimates = map(np.concatenate, zip(*link.drawn.batches(), strict=True))
    return channels, estimates, link.transmission().knowledge


def _combiner_rows(size: str, stages: InMemory, *names: str) -> Iterator[Row]:
    """A combiner that is given as a function takes the plain route."""
    channels, estimates, known = _arrays(stages)
    rest = known.errors, known.serves, known.gain
    on_all = partial(link_rates, channels, estimates, *rest)
    on_few = partial(link_rates, channels[:_PLAIN_BLOCKS], estimates[:_PLAIN_BLOCKS], *rest)
    errors = []
    for name in names:
        plain = partial(on_few, combiner=COMBINERS[name])
        baseline = seconds(plain, 2) * max(len(channels) / _PLAIN_BLOCKS, 1)
        ours = seconds(partial(on_all, combiner=name))
        yield faster(_TOPIC, f"{name}, {size}", ours, baseline, 5)
        stage = seconds(partial(stages.run, "rates", combiner=name, bound="genie"))
        yield faster("rates stage / link_rates", f"{name}, {size}", stage, ours, 1 / 1.5)
        wanted = plain()
        errors.append(quotient(abs(on_few(combiner=name) - wanted), wanted).max())
        if name == "paper":
            sinr = seconds(partial(uplink_sinr, channels, estimates, *rest[1:]), 5)
            yield faster(_TOPIC, f"uplink_sinr, {size}", sinr, baseline, 10)
    yield at_most(_TOPIC, f"largest relative error of their rates, {size}", max(errors), 1e-6)


def _simulate_rows(book: Overlays) -> Iterator[Row]:
    """From the config to each UE's SE, against a script that does only this."""
    script = run_path(str(workflow_root() / "examples/plain_numpy.py"))["spectral_efficiency"]
    layout = layout_of(*book)["layouts"]
    for name, target in (("p_mmse", 2), ("lp_mmse", 1), ("mr", 1)):
        changes = {"layouts": 1, "channel.realizations": 100, "rates.combiner": name}
        ours = partial(simulate, "rates", [*book, changes], tidy=True)
        plain = partial(script, name, layout["ru_position"], layout["ue_position"])
        yield faster("simulate / NumPy script", name, seconds(ours, 7), seconds(plain, 7), target)


def _power_rows(size: str, book: Overlays) -> Iterator[Row]:
    for link, key in (("uplink", "rates.power_control"), ("downlink", "rates.downlink_powers")):
        timed = partial(rates_seconds, *book, {"rates.link": link})
        case = f"rates stage, {link}, {size}"
        yield faster("max_min / usual powers", case, timed({key: "max_min"}), timed(), 1 / 2)


def _fading_rows(book: Overlays) -> Iterator[Row]:
    mean = {"channel.rician_factor": "distance"}
    cases: Overlays = [mean, mean | {"rates.csi": "phase_aware"}, {"channel.speed_kmh": 100}]
    names = "a mean, lmmse", "a mean, phase_aware", "ageing"
    for combiner in ("p_mmse", "lp_mmse"):
        timed = partial(rates_seconds, *book, {"rates.combiner": combiner})
        still, topic = timed(), "rates stage / still Rayleigh"
        for name, changes, most in zip(names, cases, (2, 2, 6), strict=True):
            yield faster(topic, f"{name}, {combiner}", timed(changes), still, 1 / most)


def _memory_row(case: str, stages: InMemory, **changes: str) -> Row:
    peak = peak_bytes(partial(stages.run, "rates", link="downlink", **changes))
    return at_most("memory in GB", f"arrays of {case}", peak / 1e9, 2)


def link_rows(tiny: bool) -> Iterator[Row]:
    small = {"network": TINY_NETWORK, "channel.realizations": 8} if tiny else {}
    paper = partial(layout_of, {"rates.csi": "lmmse"}, small)
    yield from _combiner_rows("L = 40", paper(), "paper", *_CENTRAL)
    on_ring = paper({"channel.model": "one_ring"})
    yield from _combiner_rows("one ring", on_ring, "overhearing")
    yield _memory_row("the rates stage with mmse", on_ring, combiner="mmse")
    standard = read_yaml(workflow_root() / "config/standard.yaml")
    yield from _simulate_rows([standard, small])
    yield from _fading_rows([standard, small])
    for size, changes in _SIZES.items():
        yield from _combiner_rows(size, layout_of(standard, changes, small), *_CENTRAL)
        yield from _power_rows(size, [standard, changes, small])
        many = layout_of(standard, changes, {"channel.realizations": 1000}, small)
        yield _memory_row(f"1000 realizations, {size}", many, downlink_powers="max_min")
