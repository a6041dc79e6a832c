"""The warnings that depend on which CSI scheme a point uses."""

import pytest
from study_files import planned_study, study_table
from support import tiny_plan

pytestmark = pytest.mark.usefixtures("folder")
FIT = {"subspace.method": "covariance"}
SMALL_LAM = {"subspace.lam": 0.1}
OTHER_LOSS = {"propagation.model": "log_distance", "propagation.carrier_ghz": 140}
PLANE = {"channel.model": "one_ring", "network.array.rows": 2}


def assert_says(cautions, words):
    for text, wanted in zip(dict.fromkeys(cautions), words, strict=True):
        assert wanted in text


@pytest.mark.parametrize(
    ("config", "point", "words"),
    [
        ({}, {}, []),
        ({}, FIT, ["Set rates.csi: fitted"]),
        (FIT | {"rates.csi": ["estimated", "fitted"]}, {}, ["Set rates.csi: fitted"]),
        ({}, FIT | {"rates.csi": "fitted"}, []),
        ({}, FIT | {"rates.csi": "estimated"}, []),
        ({}, {"rates.csi": ["pm", "estimated"]}, ["several schemes"]),
        ({"rates.csi": ["pm", "lmmse"]}, {}, ["several schemes"]),
        (SMALL_LAM | PLANE, {}, ["beams of a line", "every Ĥ is zero"]),
        (SMALL_LAM | PLANE, {"rates.csi": "pm"}, []),
    ],
)
def test_a_study_warns_by_the_scheme_of_each_point(config, point, words):
    assert_says(planned_study(config, sweep={"scheme": {"only": point}}).cautions, words)


@pytest.mark.parametrize(
    ("target", "config", "words"),
    [
        ("summary", FIT, ["Set rates.csi: fitted"]),
        ("summary", FIT | {"rates.csi": ["estimated", "fitted"]}, []),
        ("summary", FIT | {"rates.csi": ["pm", "lmmse"]}, ["where LS is pm"]),
        ("summary", FIT | {"rates.csi": ["pm", "fitted"]}, []),
        ("summary", SMALL_LAM, ["every Ĥ is zero"]),
        ("summary", SMALL_LAM | {"rates.csi": ["ideal", "pm"]}, []),
        ("all_subspaces", SMALL_LAM | {"rates.csi": "pm"}, ["every Ĥ is zero"]),
        ("all_fading", SMALL_LAM, []),
        ("summary", {"propagation.carrier_ghz": 140}, ["outside UMi's range"]),
        ("summary", OTHER_LOSS | {"propagation.snr_db": 110}, []),
        ("summary", OTHER_LOSS, ["calibrated on UMi"]),
        ("summary", {"channel.samples": "h.npz"}, ["channel.samples is not read"]),
    ],
)
def test_other_targets_warn_of_what_they_run(target, config, words):
    assert_says(tiny_plan(config).target(target).cautions, words)


@pytest.mark.slow
def test_points_where_all_are_in_outage_are_named():
    key = "propagation.snr_db"
    table, (warning,) = study_table({"rates.csi": "pm"}, sweep={key: [0, 20, 110]}, x=key)
    assert f"at 2 of 3 points ({key} = 0; {key} = 20)" in warning and "110 dB is usual" in warning
    assert list(table["sum_se"] > 0) == [False, False, True]


@pytest.mark.slow
def test_so_are_points_where_served_ues_get_no_rate():
    rules = {"dmrs.method": "master", "association.method": "per_pilot"}
    _, (warning,) = study_table(rules | {"propagation.snr_db": 0})
    assert "next to 0 at every point" in warning and "110 dB is usual" in warning
