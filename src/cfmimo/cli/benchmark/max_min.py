"""On Ngo's network: `max_min_per_ru` against CVXPY, and the closed form against realizations."""

from collections.abc import Iterator
from functools import cache, partial

import cvxpy as cp
import numpy as np

from cfmimo.cli.benchmark.measuring import Row, at_most, faster, layout_of, rates_seconds, seconds
from cfmimo.model.access.max_min_per_ru import max_min_shares
from cfmimo.model.arrays import FloatArray
from cfmimo.pipeline.config.yaml_text import read_yaml
from cfmimo.pipeline.shipped import workflow_root
from cfmimo.stages.link import link_of
from cfmimo.stages.streams import Streams

_TOPIC = "Ngo's network"


def _bisection(mean: FloatArray, gain: FloatArray, low: float, high: float) -> float:
    """The least SINR between `low` and `high` that is out of reach, to 0.1 %.

    The cones are Ngo's, and are compiled once. Each holds only the streams on its UE's pilot, and
    one term for each RU's whole power, since every stream's variance is the `gain`. SCS starts from
    its last solution, and so is faster here than Clarabel.
    """
    x, ru_amplitude = cp.Variable(gain.shape, nonneg=True), cp.Variable(len(gain))
    root_sinr, margin = cp.Parameter(nonneg=True), cp.Variable()
    cones = [cp.norm(x, axis=1) <= ru_amplitude, ru_amplitude <= 1]
    for ue, means in enumerate(mean.swapaxes(0, 1)):
        leaks = [means[:, j] @ x[:, j] for j in np.flatnonzero(means.any(axis=0)) if j != ue]
        disturbance = cp.hstack([*leaks, cp.multiply(np.sqrt(gain[:, ue]), ru_amplitude), 1])
        cones.append(root_sinr * cp.norm(disturbance) + margin <= means[:, ue] @ x[:, ue])
    problem = cp.Problem(cp.Maximize(margin), cones)
    while high > 1.001 * low:
        middle = np.sqrt(low * high)
        root_sinr.value = np.sqrt(middle)
        low, high = (middle, high) if problem.solve(cp.SCS) >= 0 else (low, middle)
    return high


def max_min_rows(tiny: bool) -> Iterator[Row]:
    ngo = read_yaml(workflow_root() / "config/studies/classic_max_min.yaml")["overrides"]
    small = {"network.rus": 3, "network.ues": 4} if tiny else {}
    changes = {"propagation.ue_power_dbm": 23, "dmrs.method": "greedy", "rates.fusion": "sum"}
    for link in ("uplink", "downlink"):
        timed = partial(rates_seconds, ngo, changes, small, {"rates.link": link})
        sampled = timed({"rates.closed_form": False, "channel.realizations": 200})
        yield faster(_TOPIC, f"closed form / 200 realizations, {link}", timed(), sampled, 10)

    exact = layout_of(ngo, changes, small)
    inputs = (exact[stage] for stage in ("fading", "scattering", "dmrs"))
    mr = link_of(Streams(1, 0), *inputs, csi="lmmse", combiner="mr", closed_form=True)
    found = exact.run("rates", link="downlink", downlink_powers="max_min_per_ru", ru_power=1)
    sinr, (mean, variance) = 2 ** found["rate"].min() - 1, mr.terms_by_ru
    # The bisection starts about as near to the optimum as Ngo's does.
    bisect = cache(partial(_bisection, mean.real, mr.known.gains, sinr / 3, 2 * sinr))
    ours = seconds(partial(max_min_shares, mean, variance))
    yield faster(_TOPIC, "max_min_per_ru / bisection with CVXPY", ours, seconds(bisect, 1), 1)
    yield at_most(_TOPIC, "largest possible gap to the optimum", bisect() / sinr - 1, 0.01)
