"""From a point in a figure to its datasets."""

import ast
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from support import TINY, make, tiny_plan

from cfmimo import InputError, load_stage, open_dataset, simulate
from cfmimo.cli.main import main
from cfmimo.pipeline.datasets.points import PAPER_FIGURES

pytestmark = pytest.mark.slow

STUDY = """
overrides: {dmrs.pilots: 3}
sweep:
  propagation.snr_db: [90, 1e2]
  scheme: {Known: {rates.csi: ideal}, Matched: {rates.csi: pm}}
x: propagation.snr_db
lines: scheme
"""
POINT = {"propagation.snr_db": 90, "scheme": "Matched"}


@pytest.fixture(autouse=True)
def study(folder):
    Path("config/studies").mkdir(parents=True)
    Path("config/studies/mine.yaml").write_text(STUDY)


def sum_se(rates, pilots):
    return (1 - pilots / 200) * rates["rate"].sum("ue").mean().item()


def test_each_row_of_the_table_leads_to_its_rates(capsys):
    assert main(["ls", "mine", "--configfile", str(TINY)]) == 0
    before = capsys.readouterr().out
    assert " missing " in before and " current " not in before and "`cfmimo run mine`" in before
    table = pd.read_csv(make("mine")["studies/mine.csv"])
    assert main(["ls", "mine", "--configfile", str(TINY)]) == 0
    listed = capsys.readouterr().out.split("In Python")[0].split("point=")[1:]
    assert len(listed) == len(table) == table["sum_se"].nunique() == 4
    for lines, row in zip(listed, table.to_dict("records"), strict=True):
        point = {axis: row[axis] for axis in POINT}
        rates = load_stage("rates", TINY, study="mine", point=point)
        assert sum_se(rates, 3) == pytest.approx(row["sum_se"], rel=1e-6)
        heading, *folders = lines.splitlines()
        assert ast.literal_eval(heading) == point
        (folder,) = (line.split()[1] for line in folders if "/rates/" in line)
        xr.testing.assert_identical(open_dataset(folder), rates)


def test_a_stage_or_scheme_that_the_study_lacks_can_be_simulated():
    with pytest.raises(InputError, match="Run `cfmimo run mine`"):
        load_stage("rates", TINY, study="mine", point=POINT)
    with pytest.raises(InputError, match="`simulate` takes the same arguments"):
        load_stage("rates", TINY, study="mine", point=POINT, csi="sp")
    xr.testing.assert_identical(
        simulate("rates", TINY, study="mine", point=POINT, csi="sp"),
        simulate("rates", [TINY, {"dmrs.pilots": 3, "propagation.snr_db": 90}], csi="sp"),
    )


def test_the_papers_figures_go_by_their_names():
    assert set(tiny_plan().target("figures").points) == set(PAPER_FIGURES)
    rates = simulate("rates", TINY, study="rate_cdf", point={"scheme": "PM"})
    xr.testing.assert_identical(rates, simulate("rates", TINY, csi="pm"))
    srs = simulate("srs", TINY, study="pe_vs_lambda", point={"subspace.lam": "0.8"})
    assert srs.sizes["slot"] == 5


@pytest.mark.parametrize(
    ("name", "point", "words"),
    [
        ("mien", POINT, "no study 'mien'. There are: mine, summary"),
        (None, POINT, "point needs study"),
        ("mine", None, "also needs the axis 'propagation.snr_db'"),
        ("mine", POINT | {"scheme": "PM"}, "no scheme = 'PM'. Its labels are 'Known', 'Matched'"),
        ("mine", {"snr_db": 90}, "no axis 'snr_db'. Give a point as {'propagation.snr_db': 90"),
        ("mine", "Known", "give labels by axis"),
    ],
)
def test_a_wrong_point_gets_the_choices(name, point, words):
    with pytest.raises(InputError, match=words):
        load_stage("rates", TINY, study=name, point=point)
