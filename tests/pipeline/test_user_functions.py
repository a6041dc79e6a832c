"""Users' functions: what they declare and are given, and all that makes their results stale."""

import json
import os
import py_compile
import shutil
import sys
from pathlib import Path
from textwrap import dedent

import h5py
import numpy as np
import pytest
import xarray as xr
from running import run_here
from support import ROOT, TINY, make, stored, tiny_plan

from cfmimo import InputError, load_stage, simulate
from cfmimo.model.choices import Choices, facts_of
from cfmimo.pipeline.code import fingerprint
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.planning import store
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.options import checked_options
from cfmimo.pipeline.user_files import UserFiles

pytestmark = pytest.mark.usefixtures("folder")
FACTS = {"kind": ("a", "b"), "needs": ("x", "y"), "returns": ("covariances",), "unit": ()}
TABLE = Choices({}, arguments=0, declarable=FACTS)
OWN = {"layouts": 1, "network.rus": 1, "subspace.method": "mine.py:estimate"}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(text))


def loaded(name="mine.py:f"):
    context = PlanContext()
    chosen = context.choose("key", name, TABLE, Config())
    return chosen, UserFiles(context.sources, seed=1).resolved(chosen.setting)


@pytest.mark.parametrize(
    ("source", "facts"),
    [
        ("@cfmimo.declare(kind='a', needs='x')\ndef f(): ...", {"kind": "a", "needs": ("x",)}),
        (
            "@declare(needs=['x', 'y'])\n@declare(unit='W')\ndef f(): ...",
            {"needs": ("x", "y"), "unit": "W"},
        ),
        ("def f() -> cfmimo.CovarianceEstimate: ...", {"returns": "covariances"}),
        ("from helper import g as f", {"kind": "b"}),
    ],
)
def test_plan_and_job_see_the_same_facts(source, facts):
    head = "import cfmimo\nfrom cfmimo import declare\n"
    write({"mine.py": head + source, "helper.py": head + "@declare(kind='b')\ndef g(): ..."})
    chosen, function = loaded()
    bound = TABLE.function(function)
    assert chosen.facts == facts_of(bound) == facts
    assert (chosen.label, bound.__name__) == ("mine.f", "mine.py:f")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("@declare(colour='a')\ndef f(): ...", "mine.py:f declares colour, but"),
        ("@declare(needs=('x', 'z'))\ndef f(): ...", "needs = 'z': it must be one of x, y"),
        ("@declare(unit=3)\ndef f(): ...", "it must be text"),
        ("@declare(kind=str('a'))\ndef f(): ...", "write its facts out"),
        ("f = declare(kind='a')(lambda: 0)", "when it runs, but nothing in its source"),
    ],
)
def test_a_fact_is_never_dropped_in_silence(source, words):
    write({"mine.py": "from cfmimo import declare\n" + source})
    with pytest.raises(InputError, match=words):
        loaded()


@pytest.mark.parametrize(
    ("parameter", "given", "wanted"),
    [
        *(("x='base'", text, text) for text in ("007", "1e3", "2024_01", "none", "inf")),
        ("x=None", "007", "007"),
        ("x=()", ["007", 7], ["007", 7]),
        ("x: float | None = 1.0", "none", None),
        ("x=1.0", "1e-3", 0.001),
        ("x=1", np.int64(3), 3),
        ("x=False", np.True_, True),
        ("x=()", np.arange(2.0), [0.0, 1.0]),
        ("x=''", Path("w.npy"), "w.npy"),
    ],
)
def test_an_option_arrives_as_it_was_meant(parameter, given, wanted):
    write({"mine.py": f"def f({parameter}): ..."})
    found = checked_options("key", {"x": given}, loaded()[0])
    assert json.dumps(found) == json.dumps({"x": wanted})


def given_option(parameter, *layers, above="", below=""):
    """What a path loss gets for its option `x`, under these layers of its options."""
    body = "    pathlib.Path('got').write_text(repr(x))\n    return 0 * d - 90"
    lines = ["import functools, pathlib", above, f"def f(d, c, {parameter}):", body, below]
    write({"mine.py": "\n".join(lines)})
    own = {"layouts": 1, "propagation": {"model": "mine.py:f", "snr_db": 100}}
    simulate("fading", [TINY, own, *({"propagation.options": layer} for layer in layers)])
    return Path("got").read_text()


@pytest.mark.parametrize(
    ("layers", "wanted"),
    [
        ([{"x": {"a.npy": 1, 10: 3, 0.5: {2: [4]}}}], {0.5: {2: [4]}, 10: 3, "a.npy": 1}),
        ([{"x": {1: 1, 2: 2}}, {"x": {2: 5}}, {"x.b": 6}], {1: 1, 2: 5, "b": 6}),
        ([{"x": {"a": 1}}, {"x": None}], None),
    ],
)
def test_a_mapping_arrives_with_its_keys(layers, wanted):
    before = repr(layers)
    assert given_option("x=None", *layers) == repr(wanted)
    assert repr(layers) == before


@pytest.mark.parametrize(
    "wrapping",
    [{"below": "f = functools.partial(f, x=1)"}, {"above": "@lambda g: functools.partial(g, x=1)"}],
)
def test_an_option_at_the_default_of_a_wrapped_def_is_passed(wrapping):
    assert given_option("x=0", {"x": 0}, **wrapping) == "0"
    assert given_option("x=0", **wrapping) == "1"


def test_a_file_that_moves_to_its_folder_stays_there_and_leaves_the_caller_alone(folder):
    move = "import os\nos.chdir('lib')\ndef f(): return open('w.txt').read()"
    write({"mine.py": move, "lib/w.txt": "inside"})
    function = loaded()[1]
    assert [function(), function()] == ["inside"] * 2 and Path.cwd() == folder


def test_each_file_has_its_own_helpers_and_leaves_the_callers_alone(folder, monkeypatch):
    script = "def f():\n    import params\n    return params.N"
    write({"a/mine.py": script, "b/mine.py": script})
    write({"a/params.py": "N = 1", "b/params.py": "N = 2", "params.py": "N = 3"})
    monkeypatch.syspath_prepend(folder)
    callers, path = __import__("params"), list(sys.path)
    first, second = loaded("a/mine.py:f")[1], loaded("b/mine.py:f")[1]
    assert [first(), second(), first()] == [1, 2, 1]
    assert sys.modules.pop("params") is callers and sys.path == path


@pytest.mark.parametrize(("module", "name"), [("time", "sleep"), ("numpy", "pi")])
def test_a_file_that_is_named_like_a_library_still_imports_the_library(module, name):
    write({f"{module}.py": f"import {module}\ndef f(): return {module}.{name}"})
    assert loaded(f"{module}.py:f")[1]() is getattr(sys.modules[module], name)


def test_old_bytecode_does_not_run():
    write({"mine.py": "from tuning import N\ndef f(): return N", "tuning.py": "N = 1"})
    os.utime("tuning.py", (1e9, 1e9))
    py_compile.compile("tuning.py")
    write({"tuning.py": "N = 4"})
    os.utime("tuning.py", (1e9, 1e9))
    assert loaded()[1]() == 4


def estimator(body, head=""):
    """Its subspaces have the rank that `body` gives."""
    lines = [f"import os, sys, pathlib, numpy as np\n{head}", "def estimate(y, context, file=''):"]
    lines += [f"    {line}" for line in body.splitlines()]
    write({"mine.py": "\n".join([*lines, "    return np.linalg.svd(y)[0][..., : int(rank)]"])})


def rank(*overlays):
    make("all_efficiency", OWN, *overlays)
    return load_stage("subspaces", [TINY, OWN, *overlays])["rank"].max().item()


def save_h5(rank):
    with h5py.File("w_8.h5", "w") as file:
        file["rank"] = rank


def save_if_two(rank):
    Path("two").write_text("") if rank == 2 else Path("two").unlink(missing_ok=True)


USES = {
    "a helper on an added path": (
        "sys.path.insert(0, 'lib')\nfrom tuning import rank",
        lambda n: write({"lib/tuning.py": f"rank = {n}"}),
    ),
    "an editable package": (
        "from mylab.inner import rank",
        lambda n: write({"site/mylab/__init__.py": "", "site/mylab/inner.py": f"rank = {n}"}),
    ),
    "weights": ("rank = np.load('w.npy')", lambda n: np.save("w.npy", n)),
    "h5py": (
        "import h5py\nwith h5py.File(f'w_{y.shape[1]}.h5') as f: rank = f['rank'][()]",
        save_h5,
    ),
    "netCDF4": (
        "import xarray\nrank = xarray.load_dataset('w.nc', engine='netcdf4')['n']",
        lambda n: xr.Dataset({"n": n}).to_netcdf("w.nc"),
    ),
    "threads": (
        "from concurrent.futures import ThreadPoolExecutor as Pool\n"
        "with Pool(8) as pool: rank = max(pool.map(np.loadtxt, [f'{n}.txt' for n in range(8)]))",
        lambda n: write({f"{index}.txt": str(n if index == 5 else 1) for index in range(8)}),
    ),
    "a function that changes its folder": (
        "os.chdir('lib')\nrank = pathlib.Path('w.txt').read_text()",
        lambda n: write({"lib/w.txt": str(n)}),
    ),
    "a file that is missing at first": (
        "try: rank = 2 + len(pathlib.Path('two').read_text())\nexcept OSError: rank = 1",
        save_if_two,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("use", USES)
def test_an_edit_reruns_once_and_undoing_it_reruns_nothing(folder, monkeypatch, use):
    body, save = USES[use]
    monkeypatch.syspath_prepend(folder / "site")
    estimator(body)
    save(1)
    assert rank() == 1
    first = stored()
    assert rank() == 1 and stored() == first
    save(2)
    with pytest.raises(InputError, match="does not hold"):
        load_stage("subspaces", [TINY, OWN])
    assert rank() == 2
    both = stored()
    assert {"subspaces", "efficiency"} <= {path.parents[1].name for path in both.keys() - first}
    assert rank() == 2
    save(1)
    assert rank() == 1 and stored() == both


def test_another_package_of_the_same_name_reruns(folder, monkeypatch):
    estimator("from mylab import rank")
    for n in (1, 2):
        write({f"v{n}/mylab.py": f"rank = {n}"})
        monkeypatch.syspath_prepend(folder / f"v{n}")
        assert rank() == n


def test_copies_of_a_script_each_read_their_own_weights():
    estimator("rank = pathlib.Path(__file__).with_name('w.txt').read_text()")
    for n in (1, 2):
        write({f"{n}/mine.py": Path("mine.py").read_text(), f"{n}/w.txt": str(n)})
        assert rank({"subspace.method": f"{n}/mine.py:estimate"}) == n
    attrs = load_stage("efficiency", [TINY, OWN, {"subspace.method": "2/mine.py:estimate"}]).attrs
    assert json.loads(attrs["user_functions"]) == {"subspace.method": "2/mine.py:estimate"}


@pytest.mark.skipif(not shutil.which("cp"), reason="it needs a program to start")
def test_what_a_function_or_its_program_writes_is_no_dependency():
    body = """
        with open('log.txt', 'a') as log: log.write('called')
        subprocess.run(['cp', 'w.txt', 'out.txt'])
        with tempfile.TemporaryDirectory() as scratch:
            np.save(f'{scratch}/a.npy', int(pathlib.Path('out.txt').read_text()))
            rank = np.load(f'{scratch}/a.npy')"""
    estimator(dedent(body), "import subprocess, tempfile")
    listed = {"data_files": "w.txt"}
    for n in (1, 2):
        write({"w.txt": str(n)})
        assert rank(listed) == n
        before = stored()
        write({"log.txt": "", "out.txt": "7"})
        assert rank(listed) == n and stored() == before


@pytest.mark.parametrize("listed", [[], ["w.txt"]])
def test_a_file_saved_during_the_job_leaves_no_result(folder, monkeypatch, listed):
    write({"w.txt": "1"})
    estimator("rank = pathlib.Path('w.txt').read_text()\nnp.editor()")
    with Path("w.txt").open("a") as editor:  # it is open already, so the job does not see it
        monkeypatch.setattr(np, "editor", lambda: print(file=editor, flush=True), raising=False)
        with pytest.raises(InputError, match=r"w\.txt changed during the run"):
            rank({"subspace.data_files": listed})
    assert not list(folder.glob("results/data/subspaces/*/*"))


def test_two_chunks_of_one_run_cannot_use_different_weights():
    estimator("rank = pathlib.Path('w.txt').read_text()")
    plan = tiny_plan(OWN, {"layouts": 2, "chunk_layouts": 1, "rates.csi": "estimated"})
    first, second = plan.target("all_subspaces").jobs()
    write({"w.txt": "1"})
    run_here([first], plan.store)
    write({"w.txt": "2"})
    with pytest.raises(InputError, match=r"w\.txt changed during the run"):
        run_here([second], plan.store)


@pytest.mark.slow
@pytest.mark.parametrize("helper", ["tuning.py", "lib/tuning.py"])
def test_the_cfmimo_functions_that_it_calls_count(folder, monkeypatch, helper):
    write({helper: "import cfmimo\nrank = len(cfmimo.latin_squares(2))"})
    estimator("sys.path.append('lib')\nfrom tuning import rank")
    own = OWN | {"srs.hopping": "random"}  # which does not use those squares itself
    rank(own)
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "src/cfmimo", folder / "copy/cfmimo", ignore=ignored)
    latin = package / "model/sounding/latin.py"
    latin.write_text(latin.read_text("utf-8").replace("add[multiply[1:]]", "+add[multiply[1:]]"))
    monkeypatch.setattr(fingerprint, "PACKAGE", package)
    monkeypatch.setattr(store, "_code_digest", fingerprint.code_digest)
    load_stage("srs", [TINY, own])
    with pytest.warns(UserWarning, match="older code"):
        load_stage("subspaces", [TINY, own])
