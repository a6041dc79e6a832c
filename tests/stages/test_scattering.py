"""From a config to each pair's covariance, against the formulas written plainly."""

import numpy as np
import pytest
from support import ROOT, projector, stages_of, tiny_plan

from cfmimo import InputError, simulate
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.planning.cautions import cautions
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]
CANYON = ROOT / "examples/street_canyon.npz"
SMALL = {"network.rus": 5, "network.ues": 20, "network.antennas": 8, "network.side_m": 300}
RING, CLUSTERED = {"channel.model": "one_ring"}, {"channel.model": "clustered"}
PATHS = {"channel.model": "paths", "channel.paths": str(CANYON), "propagation.snr_db": 90}


def covariances(stages):
    return projector(covariance_roots(stages["scattering"], gain(stages["fading"]), ...))


def scenario(settings):
    return Scenario(overridden(Config(), settings), "ideal")


def steering(facing, azimuth, zenith, rows, spacing):
    """exp(+j2π r·u) of 8 antennas, whose positions are turned about z by `facing` (ru,)."""
    column, row = np.divmod(np.arange(8), rows)
    x, y = np.outer(np.sin(facing), column), np.outer(-np.cos(facing), column)
    r = spacing * np.stack([x, y, np.broadcast_to(-row, x.shape)], axis=-1)
    u = [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    return np.exp(2j * np.pi * np.einsum("lnx,xlkp->lkpn", r, u))


def assert_alike(found, wanted, tolerance):
    error, size = (np.linalg.norm(part, axis=(2, 3)) for part in (found - wanted, wanted))
    assert (error <= tolerance * size).all()


@pytest.mark.parametrize(
    "array",
    [
        {},
        {"rows": 2, "spacing": 0.7, "facing_deg": 30},
        {"rows": 4, "facing_deg": "random", "phase_error_deg": 40, "gain_error_db": 2},
    ],
)
def test_a_path_file_gives_the_sum_over_its_paths(array):
    stages, file = stages_of(SMALL | PATHS | {"network.array": array}), np.load(CANYON)
    scattering, chosen = stages["scattering"], stages["layouts"]["ue_index"]
    if array.get("facing_deg") != "random":
        np.testing.assert_allclose(np.degrees(scattering["facing"]), array.get("facing_deg", 0))
    power, azimuth, zenith = (file[name][:, chosen] for name in ("power", "azimuth", "zenith"))
    shape = array.get("rows", 1), array.get("spacing", 0.5)
    a = steering(scattering["facing"], azimuth, zenith, *shape)
    a *= scattering.get("antenna_factor", np.ones((8, 8)))[:, None, None]
    wanted = 1e9 * np.einsum("lkp,lkpm,lkpn->lkmn", power, a, a.conj())
    assert len(set(chosen)) == 20
    assert_alike(covariances(stages), wanted, 1e-5)


def test_a_narrow_ring_is_one_wave_from_the_ue_however_the_array_is_turned():
    array = {"network.array": {"rows": 2, "facing_deg": "random"}, "channel.spread_deg": 0.001}
    stages = stages_of(SMALL | RING | array | {"network.wrap": False})
    east, north = (stages["layouts"]["ue_position"][:, None] - stages["layouts"]["ru_position"]).T
    azimuth, facing = np.arctan2(north, east)[..., None], stages["scattering"]["facing"]
    a = steering(facing, azimuth, np.full_like(azimuth, np.pi / 2), 2, 0.5).swapaxes(2, 3)
    assert len(set(facing)) == 5
    assert_alike(covariances(stages), gain(stages["fading"])[..., None, None] * projector(a), 1e-4)


def test_clusters_follow_the_line_of_sight_and_shadowing_of_the_path_loss(folder):
    (folder / "mast.csv").write_text("x_m,y_m,height_m\n50,50,40\n")
    sites = {"network.ru_sites": "mast.csv", "network.side_m": 100, "network.ues": 1500}
    stages = stages_of(SMALL | CLUSTERED | sites | {"network.array.rows": 8})
    los, top = stages["fading"]["los"][0], stages["scattering"]["basis"][0, :, :, 0]
    distance = np.linalg.norm(stages["layouts"]["ue_position"] - 50, axis=1)
    # On a vertical line, the phase from row to row gives the zenith, and so the mast's height.
    step = np.angle((top[:, 1:] * top[:, :-1].conj()).sum(axis=1))
    assert np.median(abs(step / np.pi - 38.5 / np.hypot(distance, 38.5))[los]) < 0.01

    stages = stages_of(SMALL | CLUSTERED | sites)
    share, beta_db = stages["scattering"]["share"][0, :, 0], stages["fading"]["beta_db"][0]
    assert share[los].mean() > share[~los].mean() + 0.3
    # More gain goes with a larger K and a smaller spread, but only with a line of sight.
    for state, slope, low, high in ((los, 21, 0.3, 0.7), (~los, 35.3, -0.12, 0.12)):
        shadowing = beta_db + slope * np.log10(np.hypot(np.maximum(distance, 10), 38.5))
        assert low < np.corrcoef(shadowing[state], share[state])[0, 1] < high


@pytest.mark.parametrize("channel", [{}, RING, CLUSTERED])
def test_antenna_errors_change_nothing_else(channel):
    errors = {"network.array": {"phase_error_deg": 30, "gain_error_db": 1}}
    stages = stages_of(SMALL | channel | errors)
    d = stages["scattering"]["antenna_factor"]
    wanted = np.einsum("lm,lkmn,ln->lkmn", d, covariances(stages_of(SMALL | channel)), d.conj())
    assert np.angle(d, deg=True).std() == pytest.approx(30, rel=0.3)
    assert "beam_index" not in stages["scattering"]
    assert_alike(covariances(stages), wanted, 1e-5)


def test_the_stored_datasets_give_channels_with_that_covariance():
    settings = SMALL | PATHS | {"network.ues": 3, "layouts": 1, "channel.realizations": 4000}
    fading, modes, drawn = (
        simulate(stage, settings).isel(layout=0) for stage in ("fading", "scattering", "channels")
    )
    amplitude = (8 * 10 ** ((fading["beta_db"] + 90) / 10) * modes["share"]) ** 0.5
    h = (amplitude * modes["basis"] * drawn["nu"]).sum("mode").transpose(..., "realization")
    assert_alike(projector(h.values) / 4000, covariances(stages_of(settings)), 0.08)


def test_earlier_configs_keep_their_settings_and_inputs():
    paper = {"antennas": 16, "model": "dft", "spread_deg": 22.5}
    ring = paper | {"model": "one_ring", "power_share": 0.99}
    for settings, wanted in (({}, paper), (RING, ring)):
        node = scenario(settings).node("scattering")
        assert (node.settings, list(node.inputs)) == (wanted, ["layouts"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (RING | {"network.array.rows": 3}, "rows = 3 must divide network.antennas = 8"),
        ({"network.array.rows": 2}, "dft has no geometry.*Use one_ring"),
        ({"network.array.spacing": 1}, "dft has no geometry"),
        ({"network.array.facing_deg": "north"}, "facing_deg = 'north'.*number, or 'random'"),
        (
            CLUSTERED | SMALL | {"propagation.gains": "gains.csv"},
            "clustered needs .* line of sight",
        ),
        ({"channel.model": "paths"}, "needs channel.paths"),
        (PATHS | {"propagation.snr_db": None}, "needs propagation.snr_db"),
        (PATHS | {"network.ru_sites": "sites.csv"}, "network.ru_sites does not go with"),
        (PATHS | {"network.ues": 121}, "has 120 UE positions, but network.ues = 121"),
    ],
)
def test_what_does_not_go_together_is_refused_in_one_line(settings, words):
    np.savetxt("gains.csv", np.full((5, 20), -100.0))
    with pytest.raises(InputError, match=rf"\A.*{words}.*\Z"):
        tiny_plan(settings).target("summary")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"channel.paths": "rays.npz"}, ["channel.paths is not read"]),
        (RING | {"network.array.rows": 4}, ["beams of a line"]),
        (RING | {"network.array.rows": 4, "rates.csi": "unprojected"}, []),
        (RING | {"network.array.rows": 16}, []),
        (PATHS, []),
    ],
)
def test_cautions(settings, words):
    config = overridden(Config(), settings)
    for text, wanted in zip(cautions(config, config.rates.csi), words, strict=True):
        assert wanted in text
