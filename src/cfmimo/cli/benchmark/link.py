"""The compiled link against its formulas in plain NumPy, at the paper's size and the book's."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cfmimo.cli.benchmark.measuring import (
    TINY_NETWORK,
    Row,
    at_most,
    faster,
    layout_of,
    peak_bytes,
    seconds,
    slower,
)
from cfmimo.cli.benchmark.plain_sinr import plain_sinr, sinr_of_vectors
from cfmimo.model.arrays import ComplexArray, FloatArray, complex_normal
from cfmimo.model.csi.estimates import Csi, taken_as_exact, white_covariances
from cfmimo.model.fast.lanes import WIDTH
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.combiner import Function, chosen_combiner
from cfmimo.model.link.combiners import COMBINERS, overhearing
from cfmimo.model.link.knowledge import Knowledge, knowledge_of
from cfmimo.model.link.rates import link_rates, uplink_sinr
from cfmimo.model.link.realizations import Drawn, Given
from cfmimo.model.link.uplink import received
from cfmimo.pipeline.config.yaml_text import read_yaml
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.planning.plan import workflow_root
from cfmimo.stages.channels import block_count, channel_source
from cfmimo.stages.csi_schemes import Known, true_lmmse
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots
from cfmimo.stages.streams import Streams

_TOPIC = "rates / plain NumPy"
_PILOTS = 15
_SIZES = {"L = 100": {}, "L = 400": {"network.rus": 400, "network.antennas": 1}}
_PLAIN_BLOCKS = 24  # plain NumPy takes the same time for each, so it is timed on a few


def _dense_channels(stages: InMemory) -> ComplexArray:
    """(R, L, K, M) at unit noise."""
    roots = covariance_roots(stages["scattering"], gain(stages["fading"]), ...)
    return np.einsum("lkmi,rlki->rlkm", roots, stages["channels"]["nu"][:], order="C")


def _error(found: FloatArray, wanted: FloatArray) -> float:
    return float(np.max(abs(found - wanted) / np.where(wanted > 0, wanted, 1)))


def _noisy_estimate_rows(arrays: tuple[np.ndarray, ...]) -> Iterator[Row]:
    channels, estimates, serves, gains = arrays
    antennas = channels.shape[-1]
    errors = np.tile(np.eye(antennas, dtype=complex) / _PILOTS, (*serves.shape, 1, 1))
    csi, wanted, worst = Csi(np.ones_like(serves), None, errors.__getitem__), {}, 0.0

    def plain(name: str) -> None:
        knowledge = knowledge_of(csi, serves, gains, antennas)
        vectors = COMBINERS[name](estimates, knowledge)
        wanted[name] = np.log2(1 + sinr_of_vectors(channels, vectors, serves)).mean(axis=0)

    for name in ("p_rzf", "p_mmse", "mmse"):
        ours = partial(link_rates, channels, estimates, errors, serves, gains, combiner=name)
        times = seconds(ours), seconds(partial(plain, name), 1)
        yield faster(_TOPIC, f"link_rates with {name}", *times, 5)
        worst = max(worst, _error(ours(), wanted[name]))
    yield at_most(_TOPIC, "largest relative error of their rates", worst, 1e-6)


def _paper_rows(tiny: bool) -> Iterator[Row]:
    network = TINY_NETWORK if tiny else {}
    stages = layout_of({"network": network})
    channels = _dense_channels(stages)
    noise = complex_normal(np.random.default_rng(0), channels.shape) / np.sqrt(_PILOTS)
    arrays = channels, channels + noise, stages["dmrs"]["serves"], gain(stages["fading"])
    ours, plain = seconds(partial(uplink_sinr, *arrays), 5), seconds(partial(plain_sinr, *arrays))
    yield faster(_TOPIC, "uplink_sinr, 100 realizations", ours, plain, 10)
    stage = seconds(lambda: stages.run("rates"), 5)
    yield faster(_TOPIC, "the rates stage, with channels and estimates", stage, plain, 10)
    error = _error(uplink_sinr(*arrays), plain_sinr(*arrays))
    yield at_most(_TOPIC, "largest relative SINR error", error, 1e-4)
    yield from _noisy_estimate_rows(arrays)
    stages = layout_of({"network": network, "channel.model": "one_ring"}, csi="lmmse")
    peak = peak_bytes(partial(stages.run, "rates", combiner="mmse", link="downlink"))
    yield at_most("memory in GB", "arrays of the rates stage with mmse", peak / 1e9, 2)


def _arrays(stages: InMemory) -> tuple[np.ndarray, np.ndarray, Knowledge]:
    """The stage's own channels, LMMSE estimates of all pairs, and what is known beside them."""
    gains, scattering, dmrs = gain(stages["fading"]), stages["scattering"], stages["dmrs"]
    antennas, streams = int(scattering["antennas"]), Streams(1, 0)
    csi = true_lmmse(Known(gains, dmrs_of(dmrs), scattering, {}), np.ones(gains.shape, bool))
    source = channel_source(streams, stages["fading"], scattering)
    drawn = Drawn(source, block_count(stages["channels"]), antennas, csi, dmrs_of(dmrs), streams)
    channels, estimates = map(np.concatenate, zip(*drawn.batches(), strict=True))
    return channels, estimates, knowledge_of(csi, dmrs["serves"], gains, antennas)


def _centralized_rows(size: str, stages: InMemory) -> Iterator[Row]:
    channels, estimates, known = _arrays(stages)
    few = slice(_PLAIN_BLOCKS)

    def plain(name: str) -> None:
        sinr_of_vectors(channels[few], COMBINERS[name](estimates[few], known), known.serves)

    for name in ("p_rzf", "p_mmse", "mmse"):
        arrays = channels, estimates, known.errors, known.serves, known.gain
        ours = seconds(partial(link_rates, *arrays, combiner=name))
        baseline = seconds(partial(plain, name), 2) * len(channels) / len(channels[few])
        yield faster(_TOPIC, f"{name}, {size}", ours, baseline, 5)
        stage = seconds(partial(stages.run, "rates", combiner=name, bound="genie"))
        yield slower("rates stage / link_rates", f"{name}, {size}", stage, ours, 1.5)


def _power_rows(size: str, stages: InMemory) -> Iterator[Row]:
    for link, rule in (("uplink", "power_control"), ("downlink", "downlink_powers")):
        usual = partial(stages.run, "rates", link=link)
        times = seconds(partial(usual, **{rule: "max_min"}), 2), seconds(usual, 2)
        yield slower("max_min / usual powers", f"rates stage, {link}, {size}", *times, 2)


def _overhearing_rows(tiny: bool) -> Iterator[Row]:
    stages = layout_of(
        {"network": TINY_NETWORK if tiny else {}, "channel.model": "one_ring"}, csi="lmmse"
    )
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


def _book_rows(tiny: bool) -> Iterator[Row]:
    standard = read_yaml(workflow_root() / "config/standard.yaml")
    small = {"network": TINY_NETWORK, "channel.realizations": 8} if tiny else {}
    for size, changes in _SIZES.items():
        stages = layout_of(standard, changes, small, csi="lmmse")
        yield from _centralized_rows(size, stages)
        yield from _power_rows(size, stages)
        many = layout_of(standard, changes, {"channel.realizations": 1000}, small, csi="lmmse")
        peak = peak_bytes(partial(many.run, "rates", link="downlink", downlink_powers="max_min"))
        yield at_most("memory in GB", f"arrays of 1000 realizations, {size}", peak / 1e9, 2)


def _peak_row(tiny: bool) -> Row:
    """The SINR kernel against a large matrix product. A complex multiply-add is 8 operations."""
    stages = layout_of({"network": TINY_NETWORK if tiny else {}, "channel.realizations": WIDTH})
    dense, serves, gains = _dense_channels(stages), stages["dmrs"]["serves"], gain(stages["fading"])
    antennas, load = dense.shape[-1], serves.sum(axis=1)
    csi = taken_as_exact(serves, None, white_covariances(gains, antennas))
    knowledge, given = knowledge_of(csi, serves, gains, antennas), Given(dense, dense, serves)
    sent = fastest_transmission(chosen_combiner("paper"), knowledge, given)
    combining = np.sum(2 * load**2 * antennas + load**3 / 6)
    operations = 8 * WIDTH * (combining + serves.sum() * serves.any(axis=0).sum() * antennas)
    speed = operations / seconds(lambda: received(sent), 30) / 1e9
    size = 200 if tiny else 1500
    matrix = np.random.default_rng(0).random((size, size))
    peak = 2 * size**3 / seconds(lambda: matrix @ matrix) / 1e9
    case = "copying in, combining and SINR"
    return Row("kernel / peak", case, speed, peak, "GFLOP/s", speed / peak)


def link_rows(tiny: bool) -> Iterator[Row]:
    yield from _paper_rows(tiny)
    yield from _overhearing_rows(tiny)
    yield from _book_rows(tiny)
    yield _peak_row(tiny)
