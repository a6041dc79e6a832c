"""Which jobs an edit reruns: to our own code, and to the files of a user's function."""

import ast
import shutil
from pathlib import Path

import pytest
from study_files import write_study
from support import ROOT, summary, tiny_plan

from cfmimo import InputError
from cfmimo.pipeline.code import fingerprint
from cfmimo.pipeline.code.user_code import function_digest
from cfmimo.pipeline.planning import store

STAGES_AFTER_SRS = {"subspaces", "efficiency", "accuracy", "rates", "table"}


@pytest.fixture
def rerun_after(folder, monkeypatch):
    """Edit a copy of the package, and give the rules whose jobs then have new paths."""
    package = shutil.copytree(
        ROOT / "src/cfmimo", folder / "cfmimo", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(fingerprint, "PACKAGE", package)

    def jobs(target, overlay):
        store._code_digest.cache_clear()
        plan = tiny_plan(overlay)
        plan.target(target)
        return plan.jobs

    def edit(file, old, new, target="figures", overlay=None):
        before, text = jobs(target, overlay or {}), (package / file).read_text("utf-8")
        assert old in text
        (package / file).write_text(text.replace(old, new, 1), "utf-8")
        return {
            job.stage for stem, job in jobs(target, overlay or {}).items() if stem not in before
        }

    yield edit
    store._code_digest.cache_clear()


def with_edit(line):
    """The old and the new text of a line inside a function."""
    return line, f"edit = 1; {line}"


AFTER_DMRS = {"dmrs", "efficiency", "accuracy", "rates", "table"}


@pytest.mark.parametrize(
    ("file", "line", "chosen", "rerun"),
    [
        (
            "estimation/joint.py",
            "ues, beams = score",
            {"subspace.method": "joint"},
            STAGES_AFTER_SRS,
        ),
        (
            "estimation/estimators.py",
            "return plain_pca(",
            {"subspace.method": "normalised_pca"},
            STAGES_AFTER_SRS,
        ),
        ("access/pilots.py", "return context.rng", {"dmrs.method": "random"}, AFTER_DMRS),
        ("link/combiners.py", "return estimates\n", {"rates.combiner": "mr"}, {"rates", "table"}),
        (
            "link/combiners.py",
            "known = estimates[:, ru, ues]",
            {"rates.combiner": "l_mmse"},
            {"rates", "table"},
        ),
        (
            "../stages/csi_schemes.py",
            "floor = np.zeros",
            {"rates.csi": "lmmse"},
            {"rates", "accuracy", "table"},
        ),
    ],
)
def test_a_choice_counts_only_where_it_is_chosen(rerun_after, file, line, chosen, rerun):
    assert not rerun_after(f"model/{file}", *with_edit(line), "summary")
    assert rerun_after(f"model/{file}", "edit = 1", "edit = 2", "summary", chosen) == rerun


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (
            "model/fast/lanes.py",
            "for _symbols, _implementation in (",
            "for _symbols, _implementation in () + (",
        ),
        ("model/fast/lanes.py", "WIDTH = 8", "WIDTH = 4"),
        ("model/link/bounds.py", "import numpy as np", "import other as np"),
        ("model/link/combiners.py", '@declare(reads="served", kind="two_stage")', "@declare()"),
    ],
)
def test_constants_imports_decorators_and_statements_on_import_count(rerun_after, file, old, new):
    assert "rates" in rerun_after(file, old, new, "summary")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("model/link/combiner.py", 'raise InputError(f"', 'raise InputError(f"Sorry. '),
        ("io/netcdf.py", "_SLAB_BYTES = ", "_SLAB_BYTES = 2 * "),
        ("io/spill.py", "seek(0, os.SEEK_END)", "seek(0 * 2, os.SEEK_END)"),
        ("io/padding.py", "Entries past", "Those past"),
        ("io/atomic.py", "token_hex(4)", "token_hex(5)"),
        ("pipeline/planning/store.py", "\nSTAGES = ", "\nEDIT = 1\nSTAGES = "),
        ("model/estimation/estimators.py", '"pca":', '"new": plain_pca, "pca":'),
        (
            "model/link/combiners.py",
            "def two_stage_vectors(",
            "def new(): ...\ndef two_stage_vectors(",
        ),
        ("stages/dmrs.py", 'counts = f"tau', 'counts = "" + f"tau'),
        ("pipeline/planning/costs.py", "_COPIES = ", "_COPIES = 2 * "),
        ("model/network/umi.py", '"""', '# A comment.\n"""Other words. '),
    ],
)
def test_an_edit_that_changes_no_number_reruns_nothing(rerun_after, file, old, new):
    assert not rerun_after(file, old, new)


def test_an_edit_to_the_model_reruns_its_stage_and_what_follows(rerun_after):
    rerun = rerun_after(
        "model/sounding/latin.py",
        *with_edit("add, multiply = field_tables(n)\n    subtract"),
        "summary",
    )
    assert rerun == {"srs"} | STAGES_AFTER_SRS


def test_a_declared_metric_counts_only_in_the_table_that_asks_for_it(rerun_after):
    edit = "analysis/declared_metrics.py", *with_edit("pilot_share = ")
    radio = {"propagation": {"ue_power_dbm": 20, "bandwidth_mhz": 20}}
    write_study(metric="energy_efficiency")
    assert rerun_after(*edit, "mine", radio) == {"table", "plot", "latex_table"}
    assert not rerun_after(*edit, "summary", radio)


def test_a_new_file_format_reruns_everything(rerun_after):
    rerun = rerun_after("io/netcdf.py", "FORMAT_VERSION = ", "FORMAT_VERSION = 1 + ", "summary")
    assert {"layouts", "rates", "table"} <= rerun


def test_the_digest_of_code_is_the_same_in_every_python():
    source = """
class Pair(Base, kind=1):
    async def f(self, a, /, b=1.5e3, *c, d: int = -1j, **e):
        with open(a) as g, h:
            return f"{a!r:>{b}} 'x' {c['k']}" u"é" f"", b"\\x00", [i for i in e if i], a[1:, ...]
try:
    match x:
        case [1, *rest] | {"k": None}: lambda: (yield)
except* E as e:
    del x
"""
    # Python 3.11, 3.12 and 3.13 all gave this value. Another would hide every stored result.
    assert fingerprint.digest(fingerprint.canonical(ast.parse(source))) == "66703acb311ff3ed"


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("files", "edited"),
    [
        ({"main.py": "import tools.a", "tools/a.py": "from . import b"}, "tools/b.py"),
        ({"main.py": "import tools.a.b", "tools/a/b.py": "from ..c import x"}, "tools/c.py"),
        ({"main.py": "from tools.a import x", "tools/a.py": "x = 1"}, "tools/__init__.py"),
        ({"main.py": "from tools import *", "tools/__init__.py": "__all__ = ['a']"}, "tools/a.py"),
        ({"main.py": "def g():\n    import late"}, "late.py"),
    ],
)
def test_every_helper_of_a_users_function_counts(folder, files, edited):
    write(files | {"main.py": files["main.py"] + "\ndef f(): ...", edited: "x = 1"})
    before = function_digest("key", Path("main.py"), "f")
    write({"unrelated.py": "x = 1"})
    assert function_digest("key", Path("main.py"), "f") == before
    write({edited: "x = 2"})
    assert function_digest("key", Path("main.py"), "f") != before


@pytest.mark.parametrize("helper", ["library/helper.py", "helper.py"])
def test_a_linked_script_counts_with_the_helpers_at_either_end(folder, helper):
    write({"library/real.py": "import helper\ndef f(): ...", helper: "x = 1"})
    Path("main.py").symlink_to("library/real.py")
    before = function_digest("key", Path("main.py"), "f")
    write({helper: "x = 2"})
    assert function_digest("key", Path("main.py"), "f") != before


READS_A_COLUMN = """
import pathlib, numpy
def estimate(y, context):
    column = int(pathlib.Path("weights/keep.txt").read_text())
    return numpy.linalg.svd(y, full_matrices=False)[0][:, :, column : column + 1]
"""


@pytest.mark.slow
@pytest.mark.parametrize("named", ["weights/keep.txt", "weights"])
def test_a_named_data_file_counts_by_its_content(folder, named):
    write({"mine.py": READS_A_COLUMN, "weights/keep.txt": "0"})
    own = {
        "subspace": {"method": "mine.py:estimate", "data_files": [named]},
        "rates.csi": "estimated",
    }
    first = summary(own)
    write({"weights/keep.txt": "4"})
    second = summary(own)
    assert second.equals(summary(own, {"results_dir": "fresh"}))
    assert second["sum_se"].item() < first["sum_se"].item() / 2

    shutil.rmtree("weights")
    with pytest.raises(InputError, match=r"subspace\.data_files: weights.* cannot be read"):
        summary(own)
