"""The compiled combiners against their formulas in plain NumPy."""

import tracemalloc
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from cfmimo.cli.benchmark.measuring import TINY_NETWORK, Row, Sample, at_most, faster, seconds
from cfmimo.cli.benchmark.plain_sinr import plain_sinr, sinr_of_vectors
from cfmimo.model.arrays import ComplexArray, FloatArray, complex_normal
from cfmimo.model.csi.estimates import Csi
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.rates import link_rates, uplink_sinr
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots

_TOPIC = "rates / plain NumPy"
_PILOTS = 15


def dense_channels(sample: Sample) -> ComplexArray:
    """(R, L, K, M) at unit noise."""
    stages = sample.stages
    roots = covariance_roots(stages["scattering"], gain(stages["fading"]), ...)
    return np.einsum("lkmi,rlki->rlkm", roots, stages["channels"]["nu"][:], order="C")


def _error(found: FloatArray, wanted: FloatArray) -> float:
    return float(np.max(abs(found - wanted) / np.where(wanted > 0, wanted, 1)))


def _centralized_rows(arrays: tuple[np.ndarray, ...]) -> Iterator[Row]:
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


def _mmse_gigabytes(network: Mapping[str, object]) -> float:
    stages = Sample(network=network, channel={"model": "one_ring"}).stages
    tracemalloc.start()
    stages.run("rates", csi="lmmse", combiner="mmse", link="downlink", subspaces=None)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e9


def rate_rows(tiny: bool) -> Iterator[Row]:
    network = TINY_NETWORK if tiny else {}
    sample = Sample(network=network)
    channels, stages = dense_channels(sample), sample.stages
    noise = complex_normal(np.random.default_rng(0), channels.shape) / np.sqrt(_PILOTS)
    arrays = channels, channels + noise, stages["dmrs"]["serves"], gain(stages["fading"])
    ours, plain = seconds(partial(uplink_sinr, *arrays), 5), seconds(partial(plain_sinr, *arrays))
    yield faster(_TOPIC, "uplink_sinr, 100 realizations", ours, plain, 10)
    stage = seconds(lambda: stages.run("rates"), 5)
    yield faster(_TOPIC, "the rates stage, with channels and estimates", stage, plain, 10)
    error = _error(uplink_sinr(*arrays), plain_sinr(*arrays))
    yield at_most(_TOPIC, "largest relative SINR error", error, 1e-4)
    yield from _centralized_rows(arrays)
    yield at_most(
        "memory in GB", "arrays of the rates stage with mmse", _mmse_gigabytes(network), 2
    )
