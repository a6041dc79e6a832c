import numpy as np
import pytest

from cfmimo.model.network.umi import Umi, los_probability

DISTANCES = np.array([10.0, 100, 1000, 5000])


def test_path_loss_matches_the_values_of_ns3():
    umi = Umi(5, 10, 1.5)
    los, nlos = [69.8591, 88.4122, 119.3114, 147.2696], [76.7563, 107.9432, 143.1886, 167.8617]
    np.testing.assert_allclose(umi.los_loss_db(DISTANCES), los, atol=1e-4)
    np.testing.assert_allclose(umi.nlos_loss_db(DISTANCES), nlos, atol=1e-4)


def test_distances_under_ten_metres_count_as_ten():
    umi = Umi(3.7, 10, 1.5)
    for loss in (umi.los_loss_db, umi.nlos_loss_db):
        assert len(set(loss(np.array([0.0, 3, 10])))) == 1


def test_los_probability():
    np.testing.assert_allclose(los_probability(np.array([0.0, 18, 36])), [1, 1, 0.5 + 0.5 / np.e])


@pytest.mark.parametrize(("mean_gain", "snr_db"), [("linear", 110.36), ("db", 118.02)])
def test_snr_calibration(mean_gain, snr_db):
    found = Umi(3.7, 10, 1.5).calibrated_snr_db(2000, 40, 16, mean_gain)
    assert found == pytest.approx(snr_db, abs=0.005)


def test_draws_have_the_stated_los_share_and_shadowing(rng):
    umi, distance = Umi(3.7, 10, 1.5), np.array(36.0)
    los, beta_db = umi.draw(np.full(200_000, distance), rng)
    assert los.mean() == pytest.approx(0.684, abs=0.005)
    for state, loss, deviation in ((los, umi.los_loss_db, 4), (~los, umi.nlos_loss_db, 7.82)):
        assert beta_db[state].mean() == pytest.approx(-loss(distance), abs=0.1)
        assert beta_db[state].std() == pytest.approx(deviation, rel=0.01)


def test_a_higher_ue_loses_less_without_a_line_of_sight():
    """TR 38.901, Table 7.4.1-1, at 300 m with the RU at 10 m and the UE at 7.5 m."""
    wanted = 22.4 + 35.3 * np.log10(np.hypot(300, 2.5)) + 21.3 * np.log10(3.7) - 0.3 * 6
    assert Umi(3.7, 10, 7.5).nlos_loss_db(np.array(300.0)) == pytest.approx(wanted)
