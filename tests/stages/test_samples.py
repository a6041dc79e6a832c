"""The stages on channels from a user's samples."""

import link_formulas as formulas
import numpy as np
import pytest
from support import gaussian, projector, stages_of, summary

from cfmimo import InputError, simulate
from cfmimo.io.readers.samples import read_samples
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.pipeline.config.yaml_text import read_entry
from cfmimo.stages.channels import channel_source
from cfmimo.stages.fading import gain
from cfmimo.stages.observations import Sounding
from cfmimo.stages.scattering import covariance_roots
from cfmimo.stages.streams import Streams

pytestmark = pytest.mark.usefixtures("folder")
SAMPLED = {
    "channel.model": "samples",
    "channel.samples": "h.npz",
    "propagation.snr_db": 10,
    "network.ues": 6,
    "srs.subcarriers": 5,
    "dmrs.pilots": 3,
    "channel.realizations": 10,
}


def source_of(stages):
    return channel_source(
        Streams(1, 0), stages["fading"], stages["scattering"], read_samples("h.npz")
    )


def test_the_file_sets_the_size_the_gains_and_the_true_covariances(rng):
    samples = gaussian(rng, 3, 9, 20, 4) * rng.uniform(0.5, 2, (3, 9, 1, 1))
    samples[0, 2], ue_xyz = 0, rng.uniform(0, 9, (9, 3))
    np.savez("h.npz", channel=samples, ru_xyz=rng.uniform(0, 9, (3, 3)), ue_xyz=ue_xyz)
    stages = stages_of(SAMPLED | {"network.ues": 9})
    layout = stages["layouts"]
    drawn = samples[:, layout["ue_index"]]
    np.testing.assert_allclose(
        layout["ue_position"] + layout["origin"], ue_xyz[layout["ue_index"], :2]
    )
    np.testing.assert_allclose(gain(stages["fading"]), 10 * np.mean(abs(drawn) ** 2, axis=(2, 3)))
    found = projector(covariance_roots(stages["scattering"], gain(stages["fading"]), ...))
    np.testing.assert_allclose(found, 10 * projector(drawn.swapaxes(2, 3)) / 20, atol=1e-4)


def test_a_stated_file_gives_the_gains_of_the_converted_one(rng):
    samples = gaussian(rng, 3, 9, 20, 4)
    np.savez("raw.npz", H=samples.transpose(1, 0, 3, 2))
    entry = "channel.samples={variable: H, axes: [position, ru, antenna, sample], keep: 6:18}"
    layers = [SAMPLED | {"layouts": 1, "channel.samples": "raw.npz"}, read_entry(entry)]
    found = simulate("fading", layers)["beta_db"].values[0]
    drawn = samples[:, simulate("layouts", layers)["ue_index"].values[0], 6:18]
    np.testing.assert_allclose(10 ** (found / 10), np.mean(abs(drawn) ** 2, axis=(2, 3)))


def test_sounding_and_data_share_no_sample():
    """Sample n has the size n + 1 at RU 0, and twice that at RU 1."""
    sizes = np.arange(1, 22)[:, None] * np.array([1, 2])[:, None, None, None]
    samples = np.broadcast_to(sizes * 1j, (2, 6, 21, 3)).copy()
    samples[1, :, 4] = np.nan
    np.savez("h.npz", channel=samples)
    stages = stages_of(SAMPLED | {"propagation.snr_db": 120, "srs.subcarriers": 7, "srs.slots": 30})
    first, second = [1, 2, 3, 4, *range(6, 12)], list(range(12, 22))

    inputs = (stages[name] for name in ("fading", "scattering", "srs"))
    sounding = Sounding(Streams(1, 0), *inputs, 1, samples=read_samples("h.npz"))
    grids = [grid for *_, grid in sounding.grids()]
    sounded = [grid[np.arange(30), stages["srs"]["subcarrier"], 0] / 1e6 for grid in grids]
    np.testing.assert_allclose(sounded[1], 2 * sounded[0], atol=1e-4)  # one instant, one phase
    data, tuning = (
        np.concatenate([*source_of(stages).data(30, is_tuning)]) / 1e6 for is_tuning in (0, 1)
    )
    assert (np.sort(np.round(abs(stages["channels"]["h"][:][:, 0, :, 0].T) / 1e6)) == second).all()
    for drawn, half in (
        (sounded[0], first),
        (tuning[:, 0, :, 0].T, first),
        (data[:, 0, :, 0].T, second),
    ):
        rounds = np.round(abs(drawn)).reshape(6, 3, 10)
        assert (np.sort(rounds) == half).all() and (rounds != half).any()
        assert abs(np.mean(drawn / abs(drawn))) < 0.25


def test_without_positions_the_ues_are_dealt_out_to_the_cells(rng):
    np.savez("h.npz", channel=gaussian(rng, 2, 16, 20, 2))
    stages = stages_of(SAMPLED | {"network.ues": 16})
    assert np.bincount(stages["srs"]["ue_cell"]).tolist() == [4, 4, 4, 4]


@pytest.mark.slow
@pytest.mark.parametrize("csi", ["ideal", "pm", "lmmse", "fitted_scaled"])
def test_samples_from_known_covariances_give_that_models_rates(csi):
    common = {
        "dmrs": {"pilots": 6, "method": "master"},
        "association.method": "all",
        "channel.realizations": 1000,
    }
    common |= {"subspace.method": "covariance", "srs": {"subcarriers": 7, "slots": 200}}
    network = {
        "network": {"rus": 3, "ues": 6, "antennas": 4, "side_m": 300},
        "channel.model": "one_ring",
    }
    model = stages_of(common | network, csi=csi)
    drawn = np.concatenate(
        [*channel_source(Streams(2, 0), model["fading"], model["scattering"]).data(2000)]
    )
    np.savez("h.npz", channel=drawn.transpose(1, 2, 0, 3))
    sampled = {k: v for k, v in SAMPLED.items() if k.split(".")[0] not in ("srs", "dmrs")}
    stages = stages_of(sampled | common | {"propagation.snr_db": 0}, csi=csi)
    wanted = model["rates"]["rate"][stages["layouts"]["ue_index"]]
    # A block's rate deviates by up to 1.8 bit, so the difference of two means by 0.08.
    np.testing.assert_allclose(stages["rates"]["rate"], wanted, atol=0.24)


@pytest.mark.parametrize("combiner", ["mr", "mmse"])
def test_achievable_is_the_hardening_bound_over_whole_sums(combiner, rng):
    """All RUs fade together, which a product of their own means would miss."""
    np.savez("h.npz", channel=np.tile(gaussian(rng, 1, 6, 40, 2), (3, 1, 1, 1)))
    rules = {"association.method": "all", "dmrs.method": "master", "channel.realizations": 20}
    stages = stages_of(
        SAMPLED | rules | {"rates": {"combiner": combiner, "bound": "achievable"}}, csi="ideal"
    )
    h = np.concatenate([*source_of(stages).data(20)])
    v = formulas.vectors(combiner, h, np.zeros((3, 6, 2, 2)), stages["dmrs"]["serves"])
    wanted = formulas.hardening(formulas.coupling(v, h), formulas.norms(v))
    np.testing.assert_allclose(stages["rates"]["rate"], wanted, rtol=1e-6)


@pytest.mark.slow
def test_every_estimator_and_the_search_run_on_samples(rng):
    np.savez("h.npz", channel=gaussian(rng, 3, 9, 20, 4) + gaussian(rng, 3, 9, 1, 4))
    for method, link in zip(ESTIMATORS, 5 * ["uplink", "downlink"], strict=False):
        stages = stages_of(SAMPLED | {"subspace.method": method, "rates.link": link})
        assert (
            stages["rates"]["rate"].min() > 0 and 0 < stages["efficiency"]["captured"].mean() <= 1
        )
    fit = {"subspace.method": "covariance", "rates.csi": ["pm", "fitted_scaled"]}
    table = summary(SAMPLED | fit | {"dmrs.pilots": "best", "rates.power_control": "max_min"})
    assert (table["sum_se"] > 0).all() and table["nmse"].between(0, 0.1, "neither").all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"network.ues": 10}, r"h.npz: has 9 UE positions.*antenna\) = \(3, 9, 20, 4\).*axes: "),
        ({"channel.samples": {"file": "h.npz", "axes": ["ue"]}}, "must be 'ru', 'position'"),
        ({"network.array.rows": 3}, "must divide the file's 4 antennas.*axes: "),
        ({"network.array.phase_error_deg": 5}, "does not go with channel.model = samples"),
        ({"propagation.snr_db": None}, "needs propagation.snr_db"),
        ({"channel.samples": None}, "needs channel.samples"),
    ],
)
def test_what_does_not_fit_the_file_is_refused(change, words, rng):
    np.savez("h.npz", channel=gaussian(rng, 3, 9, 20, 4))
    with pytest.raises(InputError, match=words):
        stages_of(SAMPLED | change)
