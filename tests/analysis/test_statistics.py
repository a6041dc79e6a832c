import numpy as np
import pytest
from scipy import stats
from scipy.stats import norm

from cfmimo.analysis.tables.cdf import share_up_to
from cfmimo.analysis.tables.claims import Claim, judge
from cfmimo.analysis.tables.statistics import ci95, mean, quantile, ratio


def test_the_interval_is_students_over_the_known_values(rng):
    samples = rng.normal(size=7)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    padded = np.append(samples, np.nan)
    assert (mean(padded), ci95(padded)) == pytest.approx(((high + low) / 2, (high - low) / 2))
    assert np.isnan([ci95(samples[:1]), mean(np.array([np.nan]))]).all()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_interval_scales_with_tiny_and_huge_values(rng, scale):
    samples = rng.normal(size=(2, 7))
    np.testing.assert_allclose(ci95(scale * samples), scale * ci95(samples))


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100(rng):
    bottom = rng.normal(500, 40, (4000, 30))
    samples = ratio(0.9 * bottom + rng.normal(0, 5, bottom.shape), bottom)
    assert np.mean(abs(mean(samples) - 0.9) < ci95(samples)) == pytest.approx(0.95, abs=0.012)
    assert mean(ratio(np.array([1.0, 5]), np.array([1.0, 2]))) == pytest.approx(2)


def test_the_cdf_counts_values_on_the_grid():
    values = np.array([0, 0.5, 1 + 1e-7, 1 - 1e-7], np.float32)
    assert share_up_to(values, np.array([0, 0.5, 0.995, 1])).tolist() == [0.25, 0.5, 0.5, 1]


@pytest.mark.parametrize(
    ("means", "verdict"),
    [
        ([1.0, 0.995], "holds"),
        ([0.9901], "partly"),  # the interval reaches below the limit
        ([1.0, 0.5], "partly"),
        ([0.96, 0.97], "partly"),
        ([1.0, 0.5, 0.6], "does not hold"),
        ([np.nan], "not measured"),
    ],
)
def test_verdicts(means, verdict):
    cases = {str(m): m + np.array([-1e-3, 0, 1e-3]) for m in means}
    rising = judge(Claim("", "", lambda: cases, ">=", 0.99, 0.95))
    falling = judge(Claim("", "", lambda: {k: -v for k, v in cases.items()}, "<=", -0.99, -0.95))
    assert rising["verdict"] == falling["verdict"] == verdict
    assert rising.get("worst_case", "nan") == falling.get("worst_case", "nan") == str(min(means))


@pytest.mark.parametrize("share", [0.05, 0.5])
def test_the_interval_of_a_quantile_covers_although_a_layouts_ues_move_together(share, rng):
    covered, truth = 0, norm.ppf(share, scale=np.hypot(1, 0.5))
    for _ in range(400):
        values = rng.standard_normal((50, 30)) + 0.5 * rng.standard_normal(30)
        samples = quantile(values, share)
        assert mean(samples) == pytest.approx(np.quantile(values, share))
        covered += abs(mean(samples) - truth) <= ci95(samples)
    assert 0.91 < covered / 400 < 0.985


def test_a_quantile_among_the_ues_in_outage_and_of_one_layout(rng):
    values = rng.random((40, 10)) * (np.arange(40) >= 20)[:, None]
    assert not quantile(values, 0.05).any()
    assert np.isnan(ci95(quantile(values[:, :1], 0.5)))
