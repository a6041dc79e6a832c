"""The benchmark's NumPy script and `simulate` compute the same thing."""

from runpy import run_path

import numpy as np
import pytest
from support import ROOT

from cfmimo import simulate
from cfmimo.stages.fading import gain

SCRIPT = run_path(str(ROOT / "examples/plain_numpy.py"))["spectral_efficiency"]
SMALL = {"layouts": 1, "network": {"rus": 9, "ues": 14, "side_m": 300}}


@pytest.mark.slow
@pytest.mark.parametrize("combiner", ["p_mmse", "lp_mmse", "mr"])
def test_each_ue_has_the_same_se(folder, combiner):
    changes = {"rates.combiner": combiner, "channel.realizations": 4000}
    layout, fading, rates = (
        simulate(stage, [ROOT / "config/standard.yaml", SMALL, changes], tidy=True).sel(layout=0)
        for stage in ("layouts", "fading", "rates")
    )
    sites = layout["ru_position"].values, layout["ue_position"].values
    wanted = SCRIPT(combiner, *sites, 300, realizations=4000, gain=gain(fading).values)
    np.testing.assert_allclose(rates["se"], wanted, rtol=0.05)
    assert rates["se"].sum() == pytest.approx(wanted.sum(), rel=0.01)
