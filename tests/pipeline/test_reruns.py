"""A job reruns exactly when its path is new, so these tests compare the paths of two plans.

data/reruns/ gives for every config key another `value`, the `first` stages that it reruns, and the
settings `when` it matters. With `needed`, the value is refused without those. The docs show this.
"""

import numpy as np
import pytest
import yaml
from support import DATA, tiny_plan

from cfmimo.pipeline.code.user_code import function_digest
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.validation import leaves

DECLARED = {
    key: declared
    for file in sorted((DATA / "reruns").glob("*.yaml"))
    for key, declared in yaml.safe_load(file.read_text()).items()
}
KEYS = [key for key, _ in leaves(Config)]


def jobs(target, *overlays):
    plan = tiny_plan(*overlays)
    plan.target(target)
    return plan.jobs


def new_jobs(target, change, when=None):
    before = jobs(target, when or {})
    return [job for stem, job in jobs(target, when or {}, change).items() if stem not in before]


@pytest.fixture(autouse=True)
def user_files(folder):
    (folder / "sites.csv").write_text("x_m,y_m\n10,20\n300,400\n")
    (folder / "mine.py").write_text("def estimate(y, context, scale=1): ...")
    (folder / "place.py").write_text("def place(rus, ues, context, scale=1): ...")
    (folder / "combiner.py").write_text("def combine(estimates, knowledge, scale=1): ...")
    (folder / "gains.csv").write_text((",".join(["-90"] * 12) + "\n") * 4)
    for name, power in (("paths", 1e-9), ("other_paths", 1e-8)):
        places = {"ru_xyz": np.zeros((1, 3)), "ue_xyz": np.full((12, 3), 200)}
        np.savez(name, power=np.full((1, 12, 1), power), azimuth=np.ones((1, 12, 1)), **places)
    for name, value in (("samples", 1j), ("other_samples", 2j)):
        np.savez(name, channel=np.full((2, 12, 20, 4), value) + 1)


def test_every_key_is_declared():
    assert sorted(DECLARED) == sorted(KEYS)


@pytest.mark.parametrize("key", KEYS)
def test_a_change_starts_at_the_declared_stages(key):
    declared = DECLARED[key]
    target = "figures" if key.startswith(("figures.", "plot.")) else "summary"
    new = new_jobs(target, {key: declared["value"]}, declared.get("when"))
    stems = {job.stem for job in new}
    first = {job.node.stage for job in new if not stems & {other.stem for other in job.needs()}}
    assert first == set(declared["first"])
    if "when" in declared and not declared.get("needed"):
        assert not new_jobs(target, {key: declared["value"]})


def stages(new):
    """Each job's stage, or for `rates` its scheme."""
    nodes = [job.node for job in new]
    return sorted(n.settings["csi"] if n.stage == "rates" else n.stage for n in nodes)


def test_what_follows_a_change():
    assert stages(new_jobs("summary", {"subspace.lam": 0.7})) == [
        "accuracy",
        "efficiency",
        "estimated",
        "subspaces",
        "table",
    ]
    assert stages(new_jobs("summary", {"channel.realizations": 9})) == [
        "estimated",
        "ideal",
        "pm",
        "sp",
        "table",
    ]
    assert "srs" not in stages(new_jobs("summary", {"network.antennas": 4}))
    assert not {"subspaces", "search"} & set(stages(new_jobs("figures", {"dmrs.pilots": 5})))
    assert not {"ideal", "sp", "pm"} & set(stages(new_jobs("figures", {"subspace.lam": 0.7})))
    one_more = {"figures.pe_vs_lambda.lam": [0.6, 0.7, 0.8]}
    assert stages(new_jobs("figures", one_more)) == ["efficiency", "plot", "subspaces", "table"]


def test_more_layouts_compute_only_the_new_chunks():
    new = new_jobs("figures", {"layouts": 4}, {"chunk_layouts": 2})
    assert {job.layouts for job in new if job.layouts} == {range(2, 4)}
    assert "search" not in stages(new)


@pytest.mark.parametrize(
    ("change", "when"),
    [
        ({"association.threshold": 1.0, "network.side_m": "5e2", "layouts": 2.0}, None),
        ({"srs.slots": 5, "figures.pe_vs_lambda.lam": [0.8, 0.6, 0.6]}, None),
        ({"subspace.lam": 0.9, "subspace.tol": 0.01}, {"subspace.method": "joint"}),
    ],
)
def test_the_same_meaning_reruns_no_simulation(change, when):
    assert set(stages(new_jobs("figures", change, when))) <= (
        {"table", "plot", "page"} if when else set()
    )


def test_a_files_content_decides_and_not_its_name_or_form(folder):
    (folder / "saved again.csv").write_text("X_M;Y_M\r\n10,0;20,0\r\n300;400\r\n", "utf-16")
    (folder / "moved.csv").write_text("x_m,y_m\n11,20\n300,400\n")
    when = {"network.ru_sites": "sites.csv"}
    assert not new_jobs("figures", {"network.ru_sites": "saved again.csv"}, when)
    assert "layouts" in stages(new_jobs("summary", {"network.ru_sites": "moved.csv"}, when))


def test_a_script_counts_with_its_imports_but_not_its_comments(folder):
    def digest(main, helper):
        (folder / "main.py").write_text(main)
        (folder / "helper.py").write_text(helper)
        return function_digest("key", folder / "main.py", "x")

    original = digest("import helper\nx = 1\n", "y = 2\n")
    assert digest('"""Text."""\nimport helper  # why\n\nx = (1)\n', "# note\ny=2\n") == original
    assert digest("import helper\nx = 1\n", "y = 3\n") != original


def test_resources_grow_with_the_problem_and_on_retry():
    def rates(*overlays):
        return next(job for job in jobs("summary", *overlays).values() if job.node.stage == "rates")

    small, large = rates(), rates({"network": {"rus": 400, "ues": 1000}, "layouts": 100})
    assert large.cost.mem_mb(1) > small.cost.mem_mb(1) and large.cost.minutes(
        1
    ) > small.cost.minutes(1)
    assert (small.cost.mem_mb(2), small.cost.minutes(3)) == (
        2 * small.cost.mem_mb(1),
        4 * small.cost.minutes(1),
    )
