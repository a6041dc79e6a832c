"""The memory that a job asks a cluster for covers its arrays, and is not far above them."""

import tracemalloc

import numpy as np
import pytest

from cfmimo.model.channels.models import CHANNEL_MODELS
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.planning.costs import Cost
from cfmimo.pipeline.planning.scenario import Scenario

pytestmark = pytest.mark.slow
SMALL = {"network": {"rus": 2, "ues": 4, "antennas": 4, "side_m": 200}, "channel.realizations": 2}
LINK = {"network": {"rus": 12, "ues": 40, "side_m": 400}, "channel.realizations": 16}


def check(stage, csi, choices, size):
    choices = {"channel.model": "one_ring"} | choices
    Scenario(overridden(Config(), choices, SMALL), csi).in_memory(0)[stage]  # imports and compiles
    scenario = Scenario(overridden(Config(), choices, size), csi)
    stages, cost = scenario.in_memory(0), scenario.jobs(stage)[0].cost
    inputs = [values for earlier in scenario.reads(stage) for values in stages[earlier].values()]
    tracemalloc.start()
    stages.run(stage)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    peak += sum(values.nbytes for values in inputs if isinstance(values, np.ndarray))
    asked = (cost.mem_mb() - Cost().mem_mb()) * 2**20
    assert peak <= asked <= 10 * peak


@pytest.mark.parametrize("method", ESTIMATORS)
def test_each_estimator_on_a_large_grid(method):
    size = {"network": {"rus": 1, "ues": 30, "side_m": 200}, "srs.subcarriers": 61}
    check("subspaces", "estimated", {"subspace.method": method, "srs.hopping": "random"}, size)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("combiner", COMBINERS)
def test_each_combiner(combiner, link):
    check("rates", "lmmse", {"rates": {"combiner": combiner, "link": link}}, LINK)


@pytest.mark.parametrize(
    "model", [name for name in CHANNEL_MODELS if name not in ("paths", "samples")]
)
def test_each_channel_model(model):
    check("scattering", "pm", {"channel.model": model}, {"network.rus": 20})


@pytest.mark.parametrize("stage", ["observations", "efficiency", "accuracy"])
def test_the_other_large_stages(stage):
    check(stage, "fitted_scaled", {"subspace.method": "least_squares"}, LINK)


def test_a_job_asks_for_no_more_than_the_limit_at_first():
    large = {"network": {"rus": 400, "ues": 1000}, "channel.model": "clustered"}

    def cost(limit):
        config = overridden(Config(), large, {"limits.job_memory_gb": limit})
        return Scenario(config, "lmmse").jobs("rates")[0].cost

    assert cost(4).mem_mb() == 4096 < cost(32).mem_mb() < 32 * 1024
    assert cost(4).mem_mb(attempt=2) == 8192
