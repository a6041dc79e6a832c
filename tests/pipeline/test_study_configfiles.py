"""The config files that a study lays over the run's config."""

from pathlib import Path

import pytest
from study_files import planned_study

from cfmimo import InputError

pytestmark = pytest.mark.usefixtures("folder")


def first_point(**keys):
    return planned_study(**keys).points["mine"][0]


def test_they_lie_over_the_config_and_under_the_overrides():
    Path("more.yaml").write_text("layouts: 9\nnetwork: {rus: 6, ues: 7}")
    files = ["config/standard.yaml", "more.yaml"]
    point = first_point(configfiles=files, overrides={"network.ues": 8}, max_layouts=5)
    config = point.scenario.config
    assert (config.network.antennas, config.network.rus, config.network.ues) == (4, 6, 8)
    assert (config.layouts, config.srs.subcarriers) == (5, 5)


def test_the_overrides_may_settle_what_they_contradict():
    Path("snr.yaml").write_text("propagation.snr_db: 100")
    files = ["snr.yaml", "config/standard.yaml"]
    point = first_point(configfiles=files, overrides={"propagation.snr_db": None})
    assert point.scenario.config.propagation.ue_power_dbm == 20
    with pytest.raises(InputError, match="both give the SNR"):
        first_point(configfiles=files)


def test_the_working_folders_file_wins_over_the_shipped_one():
    Path("config").mkdir()
    Path("config/standard.yaml").write_text("network.rus: 3")
    network = first_point(configfiles="config/standard.yaml").scenario.config.network
    assert (network.rus, network.antennas) == (3, 8)
    with pytest.raises(InputError, match=r"mine\.yaml: config/absent\.yaml"):
        planned_study(configfiles="config/absent.yaml")


def test_a_label_finds_a_shipped_example_and_its_column_keeps_the_given_name():
    combiner = "examples/my_combiner.py:local_rzf"
    point = first_point(sweep={"scheme": {"own": {"rates.combiner": combiner}}})
    assert point.columns == {"rates.combiner": combiner}
    assert Path(point.scenario.config.rates.combiner.rpartition(":")[0]).is_file()
