import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.local_scattering import gaussian_spread, summed_paths, summed_series

degrees = st.sampled_from([0, 3, 15, 60])


@settings(max_examples=25)
@given(st.integers(0, 9999), st.integers(1, 12), st.sampled_from([0.1, 0.5, 1.3]), degrees, degrees)
def test_the_series_equals_the_sum_over_paths(seed, antennas, spacing, across_deg, down_deg):
    rng, array = np.random.default_rng(seed), AntennaArray(antennas, 1, spacing)
    directions = rng.uniform(-7, 7, (2, 3)), rng.uniform(0, np.pi, (2, 3))
    spreads = [gaussian_spread(np.radians(value), array) for value in (across_deg, down_deg)]
    found, wanted = (
        np.concatenate(list(summed(*directions, *spreads, array)))
        for summed in (summed_series, summed_paths)
    )
    # Any more could turn an eigenvector's sign, and with it the channels that a seed gives.
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-11)
