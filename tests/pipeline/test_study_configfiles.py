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


@pytest.mark.parametrize(
    ("keys", "ignored"),
    [
        ({"configfiles": "more.yaml"}, "network.ues"),
        ({"overrides": {"network.ues": 7}, "max_layouts": 2}, "layouts, network.ues"),
        ({"overrides": {"network.ues": 9, "dmrs.power": 2}}, None),
        ({"sweep": {"network.ues": [5, 6]}, "x": "network.ues"}, None),
    ],
)
def test_a_run_warns_of_its_settings_that_the_study_overrules(keys, ignored):
    Path("more.yaml").write_text("network.ues: 7")
    cautions = planned_study({"network.ues": 9, "layouts": 3}, **keys).cautions
    said = [text.partition(", so it ignores")[0] for text in cautions if "ignores" in text]
    assert said == ([f"the study mine has its own {ignored}"] if ignored else [])
