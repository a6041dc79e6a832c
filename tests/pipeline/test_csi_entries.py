"""The entries of `rates.csi` may be functions, as in a study and in the summary."""

from pathlib import Path

import pytest
from study_files import planned_study
from support import ROOT, summary, tiny_plan

PILOT_MATCHING = "def match(received, context): return received[:, :, context.pilot]"


def test_an_entry_finds_a_shipped_example_and_the_table_names_it_as_given(folder):
    entries = ["pm", "examples/my_steps.py:capped_snr"]
    (point,) = planned_study(sweep={"csi": {"Two": {"rates.csi": entries}}}, x="csi").points["mine"]
    assert point.scenario.config.rates.csi == ("pm", f"{ROOT}/{entries[1]}")
    assert point.columns == {"rates.csi": ", ".join(entries)}
    points = tiny_plan({"rates.csi": entries}).target("summary").points["summary"]
    assert [point.labels["csi"] for point in points] == entries


@pytest.mark.slow
def test_the_summary_has_a_row_for_a_function(folder):
    Path("own.py").write_text(PILOT_MATCHING)
    table = summary({"rates": {"csi": ["pm", "own.py:match"], "combiner": "mr"}})
    assert table.loc["own.py:match", "ratio"] == pytest.approx(1, rel=1e-5)
