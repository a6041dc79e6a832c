"""The fronthaul traffic and the energy efficiency, by hand and through a study."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from study_files import planned_study, study_table
from support import TINY

from cfmimo import InputError, load_stage
from cfmimo.analysis.declared_metrics import energy_efficiency, fronthaul_mbps

pytestmark = pytest.mark.usefixtures("folder")
RADIO = {"propagation": {"ue_power_dbm": 20, "bandwidth_mhz": 20}, "rates.csi": "pm"}


def results(**changes):
    """Two UEs send 20 and 60 Mbit/s, the second through two RUs. A third UE and RU are idle."""
    usual = {
        "se": np.array([1.0, 3, 0]),
        "serves": np.array([[1, 1, 0], [0, 1, 0], [0, 0, 0]], bool),
        "ue_power": np.array([1, 0.5, 0]),
        "ru_power": None,
        "antennas": 4,
        "pilots": 20,
        "block_symbols": 200,
        "bandwidth_mhz": 20,
        "ue_power_dbm": 20,
        "pilot_power": 2,
    }
    return SimpleNamespace(**usual | changes)


def test_both_links_by_hand():
    assert fronthaul_mbps(results()) == 140
    # Pilots: 2 UEs · 0.2 W · 10 % = 0.04 W. Circuits and fronthaul: 0.2 + 1.6 + 1.65 + 0.035 W.
    assert energy_efficiency(results()) == pytest.approx(80 / ((0.04 + 0.135) / 0.4 + 3.485))
    downlink = results(ue_power=None, ru_power=np.array([2.0, 1, 0]))
    assert energy_efficiency(downlink) == pytest.approx(80 / ((0.04 + 0.27) / 0.4 + 3.485))
    assert np.isnan(energy_efficiency(results(serves=np.zeros((3, 3), bool))))


@pytest.mark.parametrize("option", [{"amplifier_efficiency": 40}, {"fronthaul_w": -1}])
def test_constants_out_of_range_are_refused(option):
    with pytest.raises(InputError, match="above 0 and at most 1, and powers of at least 0"):
        energy_efficiency(results(), **option)


@pytest.mark.slow
def test_a_study_sweeps_the_constants_and_a_users_metric_keeps_its_name():
    Path("own.py").write_text("def fronthaul_mbps(r): return r.ue_power_dbm + r.pilot_power")
    axis, overlay = "metric_options.ue_circuit_w", RADIO | {"dmrs.power": 2}
    table, _ = study_table(
        overlay,
        sweep={axis: [0, 1]},
        x=axis,
        metric=["energy_efficiency", "own.py:fronthaul_mbps"],
        metric_options={"antenna_circuit_w": 0, "fronthaul_w": 0, "traffic_w_per_gbps": 0},
    )
    rate = load_stage("rates", [TINY, overlay], csi="pm")["rate"].values
    per_ue = np.mean(20 * 0.98 * rate.sum(axis=1) / (rate > 0).sum(axis=1))
    watts = 0.1 * (0.02 * 2 + 0.98) / 0.4 + np.array([0, 1])
    np.testing.assert_allclose(table["energy_efficiency"], per_ue / watts, rtol=1e-6)
    assert list(table["fronthaul_mbps"]) == [22, 22]


@pytest.mark.parametrize(
    ("overlay", "keys", "words"),
    [
        ({}, {"metric": "fronthaul_mbps"}, "fronthaul_mbps needs propagation.bandwidth_mhz"),
        (
            {"propagation.bandwidth_mhz": 20},
            {"metric": "energy_efficiency"},
            "energy_efficiency needs propagation.ue_power_dbm",
        ),
        (
            RADIO,
            {"metric": "energy_efficiency", "metric_options.fronthaul": 1},
            "Did you mean fronthaul_w?",
        ),
        (
            RADIO,
            {"metric": ["own.py:energy_efficiency", "energy_efficiency"]},
            "Rename the function of own.py:energy_efficiency",
        ),
    ],
)
def test_what_they_lack_is_refused_before_any_job(overlay, keys, words):
    with pytest.raises(InputError) as caught:
        planned_study(overlay, **keys)
    assert words in str(caught.value)
