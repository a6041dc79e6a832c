"""The shipped study of Ngo and others, against the paper's formulas."""

import runpy

import numpy as np
import pytest
from support import ROOT

from cfmimo import simulate
from cfmimo.model.context import StepContext

EXAMPLE = runpy.run_path(str(ROOT / "examples/classic_max_min.py"))


def first_layout(stage, link, powers="Full power"):
    point = {"link": link.title(), "powers": powers}
    return simulate(stage, {"layouts": 1}, study="classic_max_min", point=point).isel(layout=0)


@pytest.mark.parametrize(("link", "milliwatts"), [("uplink", 100), ("downlink", 200)])
def test_full_power_gives_the_papers_sinr_and_max_min_evens_it_out(folder, link, milliwatts):
    snr_db = 10 * np.log10(milliwatts) + 91.965
    gain = 10 ** ((first_layout("fading", link)["beta_db"].values + snr_db) / 10)
    sinr = EXAMPLE["full_power_sinr"](gain, first_layout("dmrs", link)["pilot"].values, 20, link)
    full = first_layout("rates", link)["rate"].values
    np.testing.assert_allclose(full, np.log2(1 + sinr), rtol=2e-4)
    even = first_layout("rates", link, "Max-min")["rate"].values
    assert even.min() > 1.5 * full.min() and np.ptp(even) < 1e-3 * even.min()


def test_the_worst_ue_moves_to_the_pilot_with_the_least_gain_of_others():
    gain = np.array([[50.0, 40, 0.1, 30, 20, 10, 5]])

    def pilots(moves):
        context = StepContext(rng=np.random.default_rng(2), pilots=3)
        return EXAMPLE["greedy"](gain, context, moves=moves).tolist()

    # UE 2 is the worst, and the others load the pilots with 70, 25 and 60.
    assert pilots(0) == [2, 0, 0, 0, 1, 2, 1]
    assert pilots(1) == [2, 0, 1, 0, 1, 2, 1]
