"""Every estimator and CSI scheme runs on every channel, or is refused before any job."""

from functools import cache

import numpy as np
import pytest
from support import ROOT, stages_of

from cfmimo import InputError
from cfmimo.model.channels.models import CHANNEL_MODELS
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.pairs import served_rows

pytestmark = pytest.mark.slow
SMALL = {
    "network": {"rus": 6, "ues": 24, "antennas": 8, "side_m": 800},
    "channel.realizations": 16,
    "dmrs.pilots": 5,
    "srs.subcarriers": 13,
    "subspace.lam": 0.45,
}
CHANNELS = {
    "dft": {},
    "dft with errors": {"network.array": {"phase_error_deg": 20, "gain_error_db": 1}},
    "one_ring": {"channel.model": "one_ring"},
    "one_ring on a plane": {"channel.model": "one_ring", "network.array": {"rows": 2}},
    "clustered": {"channel.model": "clustered", "network.array.spacing": 0.7},
    "clustered on a plane": {
        "channel.model": "clustered",
        "network.array": {"rows": 2, "facing_deg": "random"},
    },
    "local_scattering": {"channel.model": "local_scattering"},
    "paths": {
        "channel": {"model": "paths", "paths": str(ROOT / "examples/street_canyon.npz")},
        "propagation.snr_db": 85,
    },
}
FROM_ESTIMATES = ("estimated", "unprojected", "fitted", "fitted_scaled", "fitted_widened")
GIVE_COVARIANCES = ("covariance", "least_squares", "sample_covariance")


def run(channel, csi, method="rpca"):
    return stages_of(SMALL | CHANNELS[channel] | {"subspace.method": method}, csi=csi)


@cache
def sum_rate(channel, csi, method="rpca"):
    stages = run(channel, csi, method)
    rate = stages["rates"]["rate"]
    is_active = stages["dmrs"]["pilot"] >= 0
    assert np.isfinite(rate).all() and (rate >= 0).all() and not rate[~is_active].any()
    # Only beams that are wrong at all of its RUs can leave an active UE nothing.
    assert csi == "estimated" or rate[is_active].all()
    return rate.sum()


def test_no_model_is_left_out():
    """The other two have no subspace to find, or need a file, and have tests of their own."""
    assert set(CHANNEL_MODELS) - set(CHANNELS) == {"uncorrelated", "samples"}


@pytest.mark.parametrize("channel", CHANNELS)
def test_schemes_without_an_estimator_come_near_ideal_csi(channel):
    for csi in set(CSI_SCHEMES) - {"ideal", *FROM_ESTIMATES}:
        assert 0.7 < sum_rate(channel, csi) / sum_rate(channel, "ideal") < 1.01, csi


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize("channel", CHANNELS)
def test_estimates_beat_chance_and_give_rates(channel, method):
    # Shrinking towards white makes the dominant subspace the whole space, or nearly so.
    options = {"shrink": 0} if method == "sample_covariance" else {}
    estimator = {"subspace": {"method": method, "options": options}}
    stages = stages_of(SMALL | CHANNELS[channel] | estimator, csi="unprojected")
    found, pairs = stages["subspaces"], stages["efficiency"]
    # A subspace drawn at random captures its share of the dimensions.
    by_chance = found["rank"][served_rows(found, stages["dmrs"]["serves"])].mean() / 8
    assert 0.25 < (pairs["captured_unprojected"].mean() - by_chance) / (1 - by_chance) <= 1 + 1e-5
    assert all(np.isfinite(values).all() for values in pairs.values())
    for csi in FROM_ESTIMATES:
        if csi.startswith("fitted") and method not in GIVE_COVARIANCES:
            with pytest.raises(InputError, match=f"{csi} needs covariances.*{method} gives"):
                run(channel, csi, method)
        else:
            assert 0.25 < sum_rate(channel, csi, method) / sum_rate(channel, "ideal") < 1.01, csi


@pytest.mark.parametrize("channel", CHANNELS)
def test_fitted_covariances_do_nearly_as_well_as_true_ones(channel):
    fit = {"method": "covariance", "options": {"calibrate": channel == "dft with errors"}}
    rates = stages_of(SMALL | CHANNELS[channel] | {"subspace": fit}, csi="fitted")["rates"]
    assert rates["rate"].sum() > 0.93 * sum_rate(channel, "lmmse")
