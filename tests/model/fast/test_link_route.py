"""The compiled link against the plain one, on random pilots, clusters, channels and ageing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import gaussian

from cfmimo.model.arrays import dft_matrix
from cfmimo.model.channels.rician import DirectPaths, RicianChannels
from cfmimo.model.channels.sources import GaussianChannels, SampledChannels
from cfmimo.model.csi.estimates import OntoDftColumns, OntoSubspace, Unfiltered, taken_as_exact
from cfmimo.model.csi.lmmse import lmmse
from cfmimo.model.csi.pilot_noise import Dmrs
from cfmimo.model.fast.link.route import TWINS, fastest_transmission
from cfmimo.model.link.combiner import chosen_combiner
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.link.transmission import PlainTransmission
from cfmimo.model.properties import Property
from cfmimo.stages.streams import Streams

pytestmark = pytest.mark.slow
STREAMS = Streams(1, 0)


def source_of(kind, rng, rus, ues, antennas):
    amplitude = 10 ** rng.uniform(-0.5, 1, (rus, ues, 2))
    if kind == "samples":
        return SampledChannels(gaussian(rng, ues, rus, 12, antennas), 3.0, STREAMS)
    if kind in ("random", "fixed"):
        direct = DirectPaths(3 * gaussian(rng, rus, ues, antennas), STREAMS, kind == "fixed")
        return RicianChannels(source_of("modes", rng, rus, ues, antennas), direct)
    if kind == "modes":
        basis = gaussian(rng, rus, ues, antennas, 2).astype(np.complex64)
        return GaussianChannels(basis, amplitude, STREAMS)
    columns = (rng.integers(antennas, size=(rus, ues, 1)) + np.arange(2)) % antennas
    return GaussianChannels(
        dft_matrix(antennas).T[columns].swapaxes(2, 3), amplitude, STREAMS, columns
    )


def csi_of(kind, rng, source, dmrs, read, antennas):
    pairs, sending = dmrs.serves.sum(), read & (dmrs.pilot >= 0)
    if kind == "aware":
        csi = csi_of("lmmse", rng, source, dmrs, read, antennas)
        return csi.stating(Property.KNOWS_DIRECT_PATHS)
    if kind == "lmmse":
        floor = np.tile(np.eye(antennas) + 0j, (len(read), 1, 1))
        return lmmse(sending, dmrs, source.covariances, floor)
    if kind == "ideal":
        return taken_as_exact(sending, None, source.covariances)
    filters = {
        "pm": Unfiltered(),
        "columns": OntoDftColumns(
            (rng.random((pairs, antennas)) < 0.5) | (np.arange(antennas) == 0)
        ),
        "subspace": OntoSubspace(
            np.linalg.qr(gaussian(rng, pairs, antennas, rng.integers(1, 3)))[0]
        ),
    }
    return taken_as_exact(dmrs.serves, filters[kind], source.covariances)


def outputs(sent, factors):
    for batch in sent.batches(keep=True):
        batch.scale(factors)
        yield from (*batch.uplink(), *batch.downlink(), batch.norms())
        yield from (batch.gains(), batch.estimated_gains())
        yield batch.noise_through(sent.knowledge.total_noise)
    yield from sent.moments()


@pytest.mark.parametrize("channel", ["columns", "modes", "samples", "random", "fixed"])
@pytest.mark.parametrize("scheme", ["ideal", "pm", "columns", "subspace", "lmmse", "aware"])
@settings(max_examples=12)
@given(
    st.integers(0, 9999),
    st.sampled_from(list(TWINS)),
    st.booleans(),
    st.booleans(),
    st.sampled_from([1, 0.9, -0.3]),
)
def test_every_output_of_a_batch(channel, scheme, seed, name, own_pilots, tuning, rho):
    rho = 1 if channel == "samples" else rho  # samples do not age
    rng = np.random.default_rng(seed)
    rus, ues, antennas = rng.integers(1, 5), rng.integers(1, 9), int(rng.choice([2, 3, 9]))
    serves = rng.random((rus, ues)) < 0.6
    serves[0, 0] = True
    pilots = ues if own_pilots else 3  # with 3, an RU often serves two UEs on one
    pilot = rng.permutation(ues) if own_pilots else rng.integers(pilots, size=ues)
    dmrs = Dmrs(np.where(serves.any(axis=0), pilot, -1), pilots, serves)
    source, combiner = source_of(channel, rng, rus, ues, antennas), chosen_combiner(name)
    csi = csi_of(scheme, rng, source, dmrs, combiner.pairs_read(serves), antennas)
    power = rng.uniform(0.1, 1, ues) if seed % 2 else None
    knowledge = knowledge_of(csi, serves, rng.uniform(0, 9, (rus, ues)), antennas, power, None, rho)
    drawn = Drawn(source, 11, antennas, csi, dmrs, STREAMS, power, tuning, rho)

    fast = fastest_transmission(combiner, knowledge, drawn)
    plain = fastest_transmission(replace(combiner, built_in=None), knowledge, drawn)
    assert isinstance(plain, PlainTransmission) and not isinstance(fast, PlainTransmission)
    factors = rng.uniform(0.5, 2, (rus, ues)) * np.exp(1j * rng.uniform(0, 7, (rus, ues)))
    for _ in range(2):  # the second pass has the vectors that the first kept
        for found, wanted in zip(outputs(fast, factors), outputs(plain, factors), strict=True):
            np.testing.assert_allclose(found, wanted, atol=1e-4 * abs(wanted).max() + 1e-12)
