import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian, projector

from cfmimo.model.channels.sources import GaussianChannels
from cfmimo.model.fast.sounding import sound, sound_grid
from cfmimo.model.sounding.grid import along_sequences, grid_noise, received_grid


def test_a_slot_holds_noise_and_every_ue_on_that_subcarrier(rng):
    modes, slots = gaussian(rng, 3, 4, 2), 40_000
    subcarrier = np.array([[0, 0], [0, 1], [1, 0]]).repeat(slots // 2, axis=1)
    y = sound(modes, subcarrier, np.array([0, 1]), rng)
    first, second = np.split(y, 2, axis=2)
    np.testing.assert_array_equal(first[0], first[1])
    for heard, senders in ((first[0], [0, 1]), (second[0], [0, 2]), (second[1], [1])):
        expected = np.eye(4) + projector(modes[senders]).sum(axis=0)
        np.testing.assert_allclose(projector(heard) / (slots / 2), expected, atol=0.2)
    assert abs(np.mean(y[..., 1:] * y[..., :-1].conj())) < 0.05  # fading is new in each slot


def test_the_grid_holds_the_same_snapshots_and_the_other_cells_too(rng):
    modes, slots, wanted = gaussian(rng, 3, 4, 2), 20_000, np.array([0])
    subcarrier = np.array([[0], [0], [2]]).repeat(slots, axis=1)
    grid = sound_grid(modes, subcarrier, wanted, np.random.default_rng(5), rng)
    y = sound(modes, subcarrier, wanted, np.random.default_rng(5))
    np.testing.assert_array_equal(along_sequences(grid, subcarrier[wanted]), y)
    for cells, senders in zip(grid.transpose(1, 2, 0), ([0, 1], [], [2]), strict=True):
        expected = np.eye(4) + projector(modes[senders]).sum(axis=0)
        np.testing.assert_allclose(projector(cells) / slots, expected, atol=0.2)


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 5), st.integers(1, 6))
def test_the_compiled_grid_is_the_plain_one(seed, ues, antennas, slots):
    rng = np.random.default_rng(seed)
    source = GaussianChannels(gaussian(rng, 1, ues, antennas, 2), rng.random((1, ues, 2)), None)
    subcarrier, wanted = rng.integers(4, size=(ues, slots)), np.arange(0, ues, 2)
    rngs = [np.random.default_rng(stream) for stream in (1, 2, 1, 2)]
    channels = source.sounding(0, slots, rngs[0])
    plain = received_grid(channels, subcarrier, grid_noise(subcarrier, wanted, antennas, *rngs[:2]))
    fast = sound_grid(source.roots(0), subcarrier, wanted, *rngs[2:])
    np.testing.assert_allclose(fast, plain, atol=2e-5)
