"""The memory that a job asks a cluster for covers the arrays that its stage really holds."""

import tracemalloc

import pytest

from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.planning.scenario import Scenario

pytestmark = pytest.mark.slow
SMALL = {"network": {"rus": 2, "ues": 4, "antennas": 4, "side_m": 200}, "channel.realizations": 2}


def check(stage, csi, choices, size):
    choices = choices | {"channel.model": "one_ring"}
    Scenario(overridden(Config(), choices, SMALL), csi).in_memory(0)[stage]  # imports and compiles
    scenario = Scenario(overridden(Config(), choices, size), csi)
    stages, cost = scenario.in_memory(0), scenario.node(stage).cost
    for earlier in scenario.reads(stage):
        stages[earlier]
    tracemalloc.start()
    stages.run(stage)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak <= cost.working_bytes + cost.held_bytes <= 30 * peak


@pytest.mark.parametrize("method", ESTIMATORS)
def test_each_estimator_on_a_large_grid(method):
    size = {"network": {"rus": 1, "ues": 30, "side_m": 200}, "srs.subcarriers": 61}
    check("subspaces", "estimated", {"subspace.method": method, "srs.hopping": "random"}, size)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("combiner", COMBINERS)
def test_each_combiner(combiner, link):
    size = {"network": {"rus": 6, "ues": 30, "side_m": 400}, "channel.realizations": 16}
    check("rates", "lmmse", {"rates": {"combiner": combiner, "link": link}}, size)
