"""What users' functions read unseen: the warnings, and the lists that keep results fresh."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from running import run_here
from support import TINY, snakemake, tiny_plan

from cfmimo import InputError, load_stage
from cfmimo.cli import pack

pytestmark = pytest.mark.usefixtures("folder")
OWN = {"layouts": 1, "propagation": {"model": "mine.py:loss", "snr_db": 100}, "rates.csi": "pm"}
SOURCE = """
import glob, multiprocessing, os, sqlite3, subprocess, tempfile
from pathlib import Path
def read(path): return float(Path(path).read_text())
def newest(pattern): return read(max(glob.glob(pattern)))
def in_worker(method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.apply_async(read, ["data/w.txt"]).get(30)
def in_scratch():
    with tempfile.TemporaryDirectory() as scratch:
        return len(os.listdir(scratch)) + read("data/w.txt")
def loss(d, context, path=""): return 0 * d + {}
"""
# What the function evaluates, what the warning says that it does, and the entry that covers it.
UNFOLLOWED = [
    ("in_worker('fork')", "starts a process", "data/w.txt"),
    ("in_worker('spawn')", "starts a process", "data"),
    ("float(subprocess.check_output(['cat', 'w.txt'], cwd='data'))", "starts a process", "*/w.*"),
    ("newest('runs/*/w.txt')", "lists a folder", "runs/**/*.txt"),
    ("newest('ckpt_*.txt')", "lists a folder", "ckpt_*.txt"),
    ("read(Path('latest.txt').resolve())", "resolves a link", "latest.txt"),
    (
        "sqlite3.connect('file:w.db?mode=ro', uri=True).execute('select v from t').fetchone()[0]",
        "opens a database",
        "w.db",
    ),
]


def save(gain_db, version):
    for name in ("data/w.txt", f"runs/{version}/w.txt", f"ckpt_{version}.txt"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(str(gain_db))
    for name in ("latest.txt", "w.db"):
        Path(name).unlink(missing_ok=True)
    Path("latest.txt").symlink_to(f"ckpt_{version}.txt")
    with closing(sqlite3.connect("w.db")) as database:
        database.executescript(f"create table t(v); insert into t values({gain_db})")


def define(expression):
    Path("mine.py").write_text(SOURCE.format(expression))
    save(-90, 1)


def run(*overlays, target="all_fading"):
    """The warnings of a run: those of its plan, and then those of its jobs."""
    plan = tiny_plan(OWN, *overlays)
    jobs = plan.target(target).jobs()
    return [*plan.context.read_warnings, *run_here(jobs, plan.store)]


def stored_gain(*overlays):
    return load_stage("fading", [TINY, OWN, *overlays])["beta_db"].mean().item()


@pytest.mark.parametrize(("expression", "doing", "entry"), UNFOLLOWED)
def test_every_run_warns_until_the_files_are_listed(expression, doing, entry):
    define(expression)
    (warning,) = run()
    assert warning.startswith(f"mine.py:loss {doing}") and "data_files" in warning
    assert run() == [warning]
    with pytest.warns(UserWarning, match=doing):
        stored_gain()

    listed = {"data_files": entry}
    for version, gain_db in enumerate([-90, -80], 1):
        save(gain_db, version)
        assert run(listed) == [] and stored_gain(listed) == gain_db


def test_saying_that_there_is_nothing_to_list_reruns_nothing():
    define("len(os.listdir('data')) - 91")
    assert run()
    assert stored_gain({"data_files": False}) == -90 and run({"data_files": False}) == []


def test_imports_plain_files_and_scratch_folders_need_no_list():
    Path("helper.py").write_text("import wave\nZERO = 0")
    define("in_scratch() + __import__('helper').ZERO")
    assert run() == [] and stored_gain() == -90


def test_the_list_of_rates_counts_for_a_power_rule_and_not_for_earlier_steps():
    define("-90")
    Path("rule.py").write_text("def powers(gain, context): ...")
    own = {"rates": {"power_control": "rule.py:powers", "data_files": "data"}}

    def planned():
        plan = tiny_plan(OWN, own)
        plan.target("all_rates")
        assert plan.context.read_warnings == []
        return set(plan.jobs)

    before = planned()
    save(-80, 2)
    assert {stem.partition("/")[0] for stem in planned() - before} == {"rates"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rates.data_files": "data"}, "rates.data_files counts only for your functions under"),
        ({"data_files": ["data", "ckpt*.pt"]}, "data_files: ckpt*.pt stands for no file"),
    ],
)
def test_a_list_that_covers_nothing_warns(settings, words):
    define("-90")
    (warning,) = run(settings)
    assert words in warning


def test_a_missing_file_is_refused_by_the_plan_and_a_list_of_outputs_by_the_job():
    define("-90")
    with pytest.raises(InputError, match=r"^data_files: w\.npy cannot be read: No such file"):
        tiny_plan(OWN, {"data_files": "w.npy"}).target("summary")
    with pytest.raises(InputError, match="If data_files covers what the run writes"):
        run({"data_files": "."})


@pytest.mark.parametrize("place", ["code", "parts", "option"])
def test_a_copy_follows_an_absolute_path_back_to_the_original(folder, monkeypatch, place):
    ways = {
        "code": f"read({str(folder / 'data/w.txt')!r})",
        "parts": f"read(Path({str(folder.parent)!r}) / {folder.name!r} / 'data/w.txt')",
        "option": "read(path + '/w.txt')",
    }
    define(ways[place])
    options = {"propagation.options.path": str(folder / "data")} if place == "option" else {}
    run(options)
    copy = shutil.copytree(folder, folder.parent / "copy" / folder.name)
    for gain_db in (-80, -70):
        (folder / "data/w.txt").write_text(str(gain_db))
        monkeypatch.chdir(copy)
        run(options)
        assert stored_gain(options) == gain_db


def test_a_copy_that_reads_its_own_files_keeps_its_results(folder, monkeypatch):
    define("read(Path(__file__).parent / 'data/w.txt')")
    run()
    monkeypatch.chdir(shutil.copytree(folder, folder.parent / "copy"))
    (folder / "data/w.txt").write_text("-80")
    assert stored_gain() == -90


def test_pack_takes_named_arrays_and_patterns_and_warns_of_an_absolute_path(folder, capsys):
    define(f"read({str(folder / 'data/w.txt')!r})")
    np.savez("../setup.npz", AP=[[20.0, 30], [150, 60]], UE=[[5.0, 9]])
    entries = ["layouts=1", "rates.csi=pm", "propagation={model: 'mine.py:loss', snr_db: 100}"]
    entries += ["network.ru_sites=../setup.npz:AP", f"data_files={folder}/ckpt_*"]
    run({"network.ru_sites": "../setup.npz:AP", "data_files": f"{folder}/ckpt_*"}, target="summary")
    pack.main("summary", packed := folder.parent / "packed", [TINY], entries)

    warnings = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert len(warnings) == 1 and f"your code names {folder / 'data/w.txt'}" in warnings[0]
    config = (packed / "config/config.yaml").read_text()
    (sites,) = packed.rglob("setup.npz")
    assert f"{sites.relative_to(packed)}:AP" in config
    assert "- ckpt_*" in config and (packed / "ckpt_1.txt").exists()


@pytest.mark.slow
def test_a_job_can_spawn_workers():
    define("in_worker('spawn')")
    assert "starts a process" in snakemake("all_fading", overlay=OWN).stdout
    assert stored_gain({"data_files": False}) == -90
