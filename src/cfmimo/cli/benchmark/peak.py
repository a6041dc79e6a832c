"""How near the SINR kernel comes to a large matrix product on the same core.

Only the kernel's complex multiply-adds are counted, as 8 operations each.
"""

from collections.abc import Iterator

import numpy as np

from cfmimo.cli.benchmark.measuring import TINY_NETWORK, Row, Sample, seconds
from cfmimo.cli.benchmark.rates import dense_channels
from cfmimo.model.csi.estimates import taken_as_exact, white_covariances
from cfmimo.model.fast.lanes import WIDTH
from cfmimo.model.fast.link.route import fastest_transmission
from cfmimo.model.link.combiner import chosen_combiner
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Given
from cfmimo.model.link.uplink import received
from cfmimo.stages.fading import gain


def _matrix_product(size: int) -> float:
    matrix = np.random.default_rng(0).random((size, size))
    return 2 * len(matrix) ** 3 / seconds(lambda: matrix @ matrix)


def _sinr(tiny: bool) -> float:
    sample = Sample(network=TINY_NETWORK if tiny else {}, channel={"realizations": WIDTH})
    dense, serves = dense_channels(sample), sample.stages["dmrs"]["serves"]
    gains, antennas = gain(sample.stages["fading"]), dense.shape[-1]
    csi = taken_as_exact(serves, None, white_covariances(gains, antennas))
    knowledge, given = knowledge_of(csi, serves, gains, antennas), Given(dense, dense, serves)
    sent = fastest_transmission(chosen_combiner("paper"), knowledge, given)
    taken = seconds(lambda: received(sent), 30)
    load = serves.sum(axis=1)
    combining = np.sum(2 * load**2 * antennas + load**3 / 6)
    return 8 * WIDTH * (combining + serves.sum() * serves.any(axis=0).sum() * antennas) / taken


def peak_rows(tiny: bool) -> Iterator[Row]:
    speed, peak = _sinr(tiny) / 1e9, _matrix_product(200 if tiny else 1500) / 1e9
    yield Row(
        "kernel / peak", "copying in, combining and SINR", speed, peak, "GFLOP/s", speed / peak
    )
