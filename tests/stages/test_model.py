"""Properties of the whole chain of stages."""

from typing import get_args

import numpy as np
import pytest
from support import stages_of

from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.estimation.pursuit.solvers import SOLVERS
from cfmimo.pipeline.config.schemes import Subspace
from cfmimo.stages.streams import Streams

SMALL = {"network": {"rus": 6, "ues": 15, "side_m": 700}, "channel.realizations": 8}


def test_the_config_offers_exactly_the_solvers_that_there_are():
    assert set(get_args(Subspace.model_fields["solver"].annotation)) == set(SOLVERS)


def test_streams_differ_by_seed_layout_purpose_and_tuning():
    streams = [Streams(1, 0)("a"), Streams(2, 0)("a"), Streams(1, 1)("a"), Streams(1, 0)("b")]
    assert len({stream.random() for stream in [*streams, Streams(1, 0, tuning=True)("a")]}) == 5


@pytest.mark.parametrize("wrap", [True, False])
def test_a_shift_changes_nothing_on_the_torus_only(wrap):
    settings = SMALL | {"network.wrap": wrap}
    original, shifted = stages_of(settings), stages_of(settings)
    for kind in ("ru_position", "ue_position"):
        shifted["layouts"][kind] = (shifted["layouts"][kind] + [260, 515]) % 700
    assert np.allclose(shifted["rates"]["rate"], original["rates"]["rate"], rtol=1e-6) == wrap


def test_the_paper_scenario_agrees_with_a_separate_implementation():
    """Its means over 30 layouts. Each tolerance is three standard errors of the difference."""
    layouts = [stages_of({"channel.realizations": 16}, layout) for layout in range(20)]

    def mean(measure):
        return np.mean([measure(stages) for stages in layouts])

    def sum_se(csi):
        return mean(lambda stages: stages.run("rates", csi=csi)["rate"].sum()) * (1 - 15 / 200)

    assert mean(lambda s: s["dmrs"]["serves"].sum()) == pytest.approx(423, abs=10)
    assert mean(lambda s: len(s["subspaces"]["gap"])) == pytest.approx(568, abs=15)
    assert mean(lambda s: s["efficiency"]["pe"].mean()) == pytest.approx(0.892, abs=0.015)
    assert mean(lambda s: s["efficiency"]["pe_unprojected"].mean()) == pytest.approx(
        0.696, abs=0.015
    )
    assert mean(lambda s: s["efficiency"]["zero"].mean()) == pytest.approx(0.88, abs=0.02)
    ideal = sum_se("ideal")
    assert ideal == pytest.approx(515.9, abs=33)
    for csi, value, tolerance in (
        ("sp", 514.2, 0.002),
        ("estimated", 511.0, 0.004),
        ("pm", 445.6, 0.02),
    ):
        assert sum_se(csi) / ideal == pytest.approx(value / 515.9, abs=tolerance)


def test_estimators_are_handed_no_truth():
    seen = []

    def spy(*given):
        seen.append(given)
        return ESTIMATORS["pca"](*given).basis

    stages_of(SMALL | {"subspace.method": "pca"}).run("subspaces", method=spy)
    snapshots, context = seen[0]
    known = {name: value for name, value in vars(context).items() if name != "subcarriers"}
    # A stream of its own, from which the channels and the noise cannot be drawn again.
    assert known.pop("rng").random() == Streams(1, 0)("estimator").random()
    assert known == {"rank": None, "grid": None, "rows": 1, "spacing": 0.5}
    assert context.subcarriers.shape == (len(snapshots), 19)


def test_a_solver_that_stops_early_is_flagged():
    tiny = {"network": {"rus": 2, "ues": 6, "side_m": 300}, "subspace.lam": 0.5}
    found = stages_of(tiny | {"subspace.solver": "published", "subspace.tol": 1e-6})["subspaces"]
    assert found["missed"].any()
    np.testing.assert_array_equal(found["missed"], found["gap"] > 1e-6)
