"""A route or a bound is taken only where the source and the scheme state what it assumes."""

import numpy as np
import pytest
from small_network import small

from cfmimo import InputError
from cfmimo.model.channels.sources import GaussianChannels, stated_by
from cfmimo.model.fast.link import route
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.rates import link_rates
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.properties import NOTHING, RAYLEIGH, Property
from cfmimo.stages import channels
from cfmimo.stages.csi_schemes import CSI_SCHEMES, Known
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams

pytestmark = pytest.mark.slow
BLOCKS = 16


class Silent(GaussianChannels):
    """The same channels, of which it states nothing."""


class WithMean(GaussianChannels):
    def data(self, realizations, tuning=False):
        mean = 3 * self.amplitude[..., :1]
        return (batch + mean for batch in super().data(realizations, tuning))

    def sounding(self, ru, slots, rng):
        return super().sounding(ru, slots, rng) + 1e3


class WithMeanInLanes(WithMean):
    properties = Property.GAUSSIAN | Property.INDEPENDENT_RUS | Property.CONSTANT_IN_BLOCK


def drawn_blocks(stages):
    """The channels and LMMSE estimates of the source in use, and the estimates' errors."""
    fading, scattering, dmrs = stages["fading"], stages["scattering"], dmrs_of(stages["dmrs"])
    known = Known(gain(fading), dmrs, scattering, {})
    csi = CSI_SCHEMES["lmmse"](known, np.ones_like(dmrs.serves))
    source = channels.channel_source(Streams(1, 0), fading, scattering)
    batches = Drawn(source, BLOCKS, known.antennas, csi, dmrs, Streams(1, 0)).batches()
    errors = np.array([csi.errors(ru) for ru in range(len(dmrs.serves))])
    return *map(np.concatenate, zip(*batches, strict=True)), errors


def use_and_forget(channels, vectors, active):
    """The general bound, written plainly."""
    gains = np.einsum("tlkm,tljm->tkj", vectors.conj(), channels) * active
    signal = abs(gains.diagonal(axis1=1, axis2=2).mean(axis=0)) ** 2
    received = (abs(gains) ** 2).sum(axis=2) + (abs(vectors) ** 2).sum(axis=(1, 3))
    return np.log2(1 + signal / np.where(active, received.mean(axis=0) - signal, 1))


def test_a_subclass_inherits_no_statement():
    fields = np.ones((1, 1, 1, 1)), np.ones((1, 1, 1)), Streams(1, 0)
    assert stated_by(GaussianChannels(*fields)) == RAYLEIGH
    assert stated_by(Silent(*fields)) == stated_by(object()) == NOTHING


def test_a_source_that_states_nothing_gets_the_plain_route_and_the_general_bound(monkeypatch):
    stages, settings = (
        small("one_ring", BLOCKS, "lmmse"),
        {"combiner": "mmse", "bound": "achievable"},
    )
    tighter = stages.run("rates", **settings)["rate"]
    monkeypatch.setattr(channels, "GaussianChannels", Silent)
    monkeypatch.setattr(route, "LaneTransmission", None)
    found = stages.run("rates", **settings)["rate"]

    seen = []

    def mmse(estimates, knowledge):
        seen.append(COMBINERS["mmse"](estimates, knowledge))
        return seen[-1]

    stages.run("rates", combiner=mmse)
    active = stages["dmrs"]["serves"].any(axis=0)
    general = use_and_forget(drawn_blocks(stages)[0], np.concatenate(seen), active)
    np.testing.assert_allclose(found, general, rtol=1e-6)
    assert abs(found - tighter).max() > 0.1
    assert stages.run("rates", **settings)["bound_used"] == "hardening"


def test_a_scheme_that_states_nothing_gets_them_too(monkeypatch):
    stages, settings = (
        small("one_ring", BLOCKS, "lmmse"),
        {"combiner": "mmse", "bound": "achievable"},
    )
    with monkeypatch.context() as patch:
        patch.setattr(channels, "GaussianChannels", Silent)
        general = stages.run("rates", **settings)["rate"]
    lmmse = CSI_SCHEMES["lmmse"]
    monkeypatch.setitem(
        CSI_SCHEMES, "lmmse", lambda *given: lmmse(*given)._replace(properties=NOTHING)
    )
    monkeypatch.setattr(route, "LaneTransmission", None)
    np.testing.assert_allclose(stages.run("rates", **settings)["rate"], general)


@pytest.mark.parametrize("source", [WithMean, WithMeanInLanes])
@pytest.mark.parametrize("model", ["dft", "one_ring"])
def test_a_mean_reaches_the_rates(monkeypatch, model, source):
    stages = small(model, BLOCKS, "lmmse")
    without_mean = stages.run("rates", combiner="mmse")["rate"]
    monkeypatch.setattr(channels, "GaussianChannels", source)
    network = stages["dmrs"]["serves"], gain(stages["fading"])
    wanted = link_rates(*drawn_blocks(stages), *network, combiner=COMBINERS["mmse"])
    np.testing.assert_allclose(stages.run("rates", combiner="mmse")["rate"], wanted, rtol=1e-4)
    assert abs(wanted - without_mean).max() > 0.1


def test_a_mean_reaches_the_srs(monkeypatch):
    monkeypatch.setattr(channels, "GaussianChannels", WithMean)
    assert small("dft", 2)["observations"]["snapshots"].real.min() > 500


def test_a_mean_gets_no_closed_form(monkeypatch):
    monkeypatch.setattr(channels, "GaussianChannels", WithMeanInLanes)
    stages = small("dft", BLOCKS, "lmmse")
    (h, estimates, _), serves = drawn_blocks(stages), stages["dmrs"]["serves"]
    error, size = (np.einsum("tlkm,lk->k", abs(x) ** 2, serves) for x in (estimates - h, h))
    active, found = size > 0, stages.run("accuracy", realizations=BLOCKS)["nmse"]
    np.testing.assert_allclose(found[active], error[active] / size[active])
    with pytest.raises(InputError, match="closed_form needs Gaussian channels"):
        stages.run("rates", combiner="mr", bound="hardening", closed_form=True)
