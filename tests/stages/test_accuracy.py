"""The NMSE of the accuracy stage, against drawn estimates and known cases."""

import numpy as np
import pytest
from small_network import BOOKS_RULES, FITTED, covariances_and_channels, small, watched
from support import stages_of
from wiring import SMALL


@pytest.mark.parametrize("csi", ["pm", "sp", "estimated", "unprojected", "lmmse", "fitted"])
def test_the_closed_form_nmse_is_that_of_the_drawn_estimates(csi):
    stages = small("one_ring", 1200, csi, FITTED)
    channels, serves = covariances_and_channels(stages)[1], stages["dmrs"]["serves"]
    error, size = (
        (abs(x) ** 2).sum(axis=(0, 3)) * serves for x in (watched(stages)[0] - channels, channels)
    )
    np.testing.assert_allclose(stages["accuracy"]["nmse"], error.sum(0) / size.sum(0), rtol=0.12)
    assert np.isnan(stages["accuracy"]["covariance_nmse"]).all() == (csi == "pm")


def test_the_covariance_of_a_projecting_scheme_spreads_the_gain_over_its_subspace():
    stages = small("dft", 8, "sp", BOOKS_RULES)  # on the grid, that is the truth
    np.testing.assert_allclose(stages["accuracy"]["covariance_nmse"], 0, atol=1e-10)
    assert not stages.run("accuracy", csi="ideal")["nmse"].any()


def test_one_mode_of_a_white_channel_has_the_covariance_nmse_of_m_minus_one():
    """R = gI against R̂ = gM·ffᴴ, whichever unit vector f the estimate is."""
    stages = stages_of(SMALL | {"channel.model": "uncorrelated"}, csi="unprojected")
    stages["subspaces"] = stages.run("subspaces", method=lambda y, _: y[:, :, :1])
    served = stages["dmrs"]["serves"].any(axis=0)
    np.testing.assert_allclose(stages["accuracy"]["covariance_nmse"][served], 3, rtol=1e-5)
