"""The compiled link against its formulas in plain NumPy, at the paper's size and the book's."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from cfmimo.cli.benchmark.measuring import (
    TINY_NETWORK,
    Row,
    at_most,
    faster,
    layout_of,
    peak_bytes,
    seconds,
)
from cfmimo.model.arrays import ComplexArray, FloatArray, abs_squared
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.bounds import bits
from cfmimo.model.link.combiner import Function, chosen_combiner
from cfmimo.model.link.combiners import COMBINERS, overhearing
from cfmimo.model.link.knowledge import Knowledge, knowledge_of
from cfmimo.model.link.rates import link_rates, uplink_sinr
from cfmimo.model.link.realizations import Drawn, Given
from cfmimo.model.link.uplink import received
from cfmimo.pipeline.config.yaml_text import read_yaml
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.shipped import workflow_root
from cfmimo.stages.channels import block_count, channel_source
from cfmimo.stages.csi_schemes import Known, true_lmmse
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams

_TOPIC = "rates / plain NumPy"
_SIZES = {"L = 100": {}, "L = 400": {"network.rus": 400, "network.antennas": 1}}
_PLAIN_BLOCKS = 24  # plain NumPy takes the same time for each, so it is timed on a few


def _arrays(stages: InMemory) -> tuple[np.ndarray, np.ndarray, Knowledge]:
    """The stage's own channels, LMMSE estimates of all pairs, and what is known beside them."""
    gains, scattering, dmrs = gain(stages["fading"]), stages["scattering"], stages["dmrs"]
    antennas, streams = int(scattering["antennas"]), Streams(1, 0)
    csi = true_lmmse(Known(gains, dmrs_of(dmrs), scattering, {}), np.ones(gains.shape, bool))
    source = channel_source(streams, stages["fading"], scattering)
    drawn = Drawn(source, block_count(stages["channels"]), antennas, csi, dmrs_of(dmrs), streams)
    channels, estimates = map(np.concatenate, zip(*drawn.batches(), strict=True))
    return channels, estimates, knowledge_of(csi, dmrs["serves"], gains, antennas)


def _plain_sinr(
    combiner: str, channels: ComplexArray, estimates: ComplexArray, known: Knowledge
) -> FloatArray:
    """The paper's eq. (3), (R, K): a loop over UEs, batched over realizations."""
    vectors, sinr = COMBINERS[combiner](estimates, known), np.zeros(channels.shape[::2])
    for ue in np.flatnonzero(known.active):
        v = vectors[:, known.serves[:, ue], ue]
        heard = abs_squared(np.einsum("rcm,rckm->rk", v.conj(), channels[:, known.serves[:, ue]]))
        interference = heard[:, known.active & (np.arange(len(known.active)) != ue)].sum(axis=1)
        sinr[:, ue] = heard[:, ue] / (abs_squared(v).sum(axis=(1, 2)) + interference)
    return sinr


def _error(found: FloatArray, wanted: FloatArray) -> float:
    return float(np.max(abs(found - wanted) / np.where(wanted > 0, wanted, 1)))


def _paper_rows(stages: InMemory) -> Iterator[Row]:
    channels, estimates, known = _arrays(stages)
    ours = partial(uplink_sinr, channels, estimates, known.serves, known.gain)
    plain = partial(_plain_sinr, "paper", channels, estimates, known)
    baseline, stage = seconds(plain), seconds(partial(stages.run, "rates"), 5)
    yield faster(_TOPIC, "uplink_sinr, 100 realizations", seconds(ours, 5), baseline, 10)
    yield faster(_TOPIC, "the rates stage, with channels and estimates", stage, baseline, 10)
    yield at_most(_TOPIC, "largest relative SINR error", _error(ours(), plain()), 1e-4)


def _centralized_rows(size: str, stages: InMemory) -> Iterator[Row]:
    channels, estimates, known = _arrays(stages)
    few, rest = (
        (channels[:_PLAIN_BLOCKS], estimates[:_PLAIN_BLOCKS]),
        (known.errors, known.serves, known.gain),
    )
    errors = []
    for name in ("p_rzf", "p_mmse", "mmse"):
        plain = partial(_plain_sinr, name, *few, known)
        ours = seconds(partial(link_rates, channels, estimates, *rest, combiner=name))
        baseline = seconds(plain, 2) * len(channels) / len(few[0])
        yield faster(_TOPIC, f"{name}, {size}", ours, baseline, 5)
        stage = seconds(partial(stages.run, "rates", combiner=name, bound="genie"))
        yield faster("rates stage / link_rates", f"{name}, {size}", stage, ours, 1 / 1.5)
        errors.append(_error(link_rates(*few, *rest, combiner=name), bits(plain()).mean(axis=0)))
    yield at_most(_TOPIC, f"largest relative error of their rates, {size}", max(errors), 1e-6)


def _power_rows(size: str, stages: InMemory) -> Iterator[Row]:
    for link, rule in (("uplink", "power_control"), ("downlink", "downlink_powers")):
        usual = partial(stages.run, "rates", link=link)
        times = seconds(partial(usual, **{rule: "max_min"}), 2), seconds(usual, 2)
        yield faster("max_min / usual powers", f"rates stage, {link}, {size}", *times, 1 / 2)


def _overhearing_rows(stages: InMemory) -> Iterator[Row]:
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
        yield faster(_TOPIC, case, ours, plain, 5)


def _fading_rows(*book: Mapping[str, Any]) -> Iterator[Row]:
    """Each against the same link on still Rayleigh channels."""
    mean, moving = {"channel.rician_factor": "distance"}, {"channel.speed_kmh": 100}
    cases: dict[str, tuple[Mapping[str, Any], str, int]] = {
        "a mean, lmmse": (mean, "lmmse", 2),
        "a mean, phase_aware": (mean, "phase_aware", 2),
        "ageing": (moving, "lmmse", 6),
    }
    for combiner in ("p_mmse", "lp_mmse"):
        link = {"rates.combiner": combiner}
        still = seconds(partial(layout_of(*book, link, csi="lmmse").run, "rates"))
        for case, (changes, csi, most) in cases.items():
            ours = seconds(partial(layout_of(*book, link, changes, csi=csi).run, "rates"))
            yield faster(
                "rates stage / still Rayleigh", f"{case}, {combiner}", ours, still, 1 / most
            )


def _book_rows(tiny: bool) -> Iterator[Row]:
    standard = read_yaml(workflow_root() / "config/standard.yaml")
    small = {"network": TINY_NETWORK, "channel.realizations": 8} if tiny else {}
    yield from _fading_rows(standard, small)
    for size, changes in _SIZES.items():
        stages = layout_of(standard, changes, small, csi="lmmse")
        yield from _centralized_rows(size, stages)
        yield from _power_rows(size, stages)
        many = layout_of(standard, changes, {"channel.realizations": 1000}, small, csi="lmmse")
        peak = peak_bytes(partial(many.run, "rates", link="downlink", downlink_powers="max_min"))
        yield at_most("memory in GB", f"arrays of 1000 realizations, {size}", peak / 1e9, 2)


def link_rows(tiny: bool) -> Iterator[Row]:
    paper = {"network": TINY_NETWORK if tiny else {}}
    yield from _paper_rows(layout_of(paper))
    yield from _centralized_rows("L = 40", layout_of(paper, csi="lmmse"))
    on_ring = layout_of(paper, {"channel.model": "one_ring"}, csi="lmmse")
    peak = peak_bytes(partial(on_ring.run, "rates", combiner="mmse", link="downlink"))
    yield at_most("memory in GB", "arrays of the rates stage with mmse", peak / 1e9, 2)
    yield from _overhearing_rows(on_ring)
    yield from _book_rows(tiny)
