"""Kernels give the source's numbers, whatever the cache and Numba's settings are."""

import ast
import importlib.util
import shutil
import sys
import tempfile

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, gaussian

from cfmimo import outlier_pursuit
from cfmimo.model.estimation.angular_power import fit_angular_power
from cfmimo.model.estimation.joint import plain_fit_powers
from cfmimo.model.fast import jit, kernel_cache
from cfmimo.model.fast.estimation import fit_powers

CALLEE = """
from cfmimo.model.fast.jit import subroutine

@subroutine
def scaled(x, factor):
    return {sign}x * factor
"""
CALLER = """
from callee import scaled
from cfmimo.model.fast.jit import kernel

@kernel
def five_times(x):
    return scaled(x, 2) + scaled(x, 3)
"""


@pytest.fixture
def fast(tmp_path, monkeypatch):
    """A stand-in for model/fast, whose kernel in `topic` has a callee in another file."""
    folder = tmp_path / "model/fast"
    for name in ("topic/caller.py", "other/caller.py", "shared.py"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(CALLER)
    (folder / "topic/callee.py").write_text(CALLEE.format(sign=""))
    monkeypatch.setattr(kernel_cache, "_FAST", folder)
    monkeypatch.setattr(kernel_cache, "_SAVED_AT_IMPORT", {})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield folder
    for name in ("callee", "caller"):
        sys.modules.pop(name, None)


def imported(fast):
    """The kernel, as a new process would have it."""
    kernel_cache._SAVED_AT_IMPORT = kernel_cache._sources_now()
    for name in ("callee", "caller"):
        spec = importlib.util.spec_from_file_location(name, fast / f"topic/{name}.py")
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module.five_times


def machine_code(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbc")}


def test_an_edit_between_import_and_first_call_does_not_poison_the_cache(fast):
    in_notebook = imported(fast)
    (fast / "topic/callee.py").write_text(CALLEE.format(sign="-"))
    assert in_notebook(1.0) == 5
    assert imported(fast)(1.0) == -5


def test_the_folder_changes_with_all_that_a_kernel_may_inline_and_nothing_else(fast):
    def folder_after_editing(name):
        (fast / name).write_text((fast / name).read_text() + "# edited")
        imported(fast)
        return kernel_cache.cache_folder(fast / "topic/caller.py", "five_times")

    first = folder_after_editing("other/caller.py")
    assert folder_after_editing("other/caller.py") == first
    assert len({first, *map(folder_after_editing, ["topic/callee.py", "shared.py"])}) == 3


def test_a_later_process_loads_the_kernel_and_mends_a_damaged_one(fast, tmp_path):
    assert imported(fast)(1.0) == 5
    (code,) = before = machine_code(tmp_path)
    assert imported(fast)(1.0) == 5 and machine_code(tmp_path) == before
    whole = code.stat().st_size
    code.write_bytes(code.read_bytes()[:100])
    assert imported(fast)(1.0) == imported(fast)(1.0) == 5
    assert code.stat().st_size > whole / 2


def test_an_unwritable_cache_gives_way_to_the_temporary_folder_and_then_to_none(fast, tmp_path):
    (tmp_path / "cache").touch()  # root may write anywhere, but not into a file
    assert imported(fast)(1.0) == 5
    (private,) = tmp_path.glob("cfmimo-numba-*")
    assert machine_code(private)
    shutil.rmtree(private)
    private.touch()
    assert imported(fast)(1.0) == 5
    assert not machine_code(tmp_path)


@pytest.mark.parametrize(
    ("variable", "job", "given", "lasts"),
    [
        ("JOB_ID", "4711", "4711.1.all.q", False),
        ("PBS_JOBID", "4711[2].head", "pbs.4711[2].head", False),
        ("SLURM_JOB_ID", "4711", "4711/tmp", False),
        ("SLURM_JOB_ID", "4711", "user47110", True),
    ],
)
def test_the_cache_outlasts_a_batch_jobs_own_folder(
    fast, tmp_path, monkeypatch, variable, job, given, lasts
):
    (tmp_path / given).mkdir(parents=True)
    (tmp_path / "node").mkdir()
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv(variable, job)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / given))
    monkeypatch.setattr(kernel_cache, "_LASTING_TEMPORARY", tmp_path / "node")
    imported(fast)
    folder = kernel_cache.cache_folder(fast / "topic/caller.py", "five_times")
    assert folder.is_relative_to(tmp_path / (given if lasts else "node"))


def test_a_subroutine_is_compiled_once_for_all_constants(fast):
    assert imported(fast)(1.0) == 5
    assert len(sys.modules["callee"].scaled._for_kernels.overloads) == 1


def inlined_modules(tree):
    """The modules of ours from which a file's kernels and subroutines take a name."""
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
    origin = {alias.asname or alias.name: node.module for node in imports for alias in node.names}
    for function in tree.body:
        if {"kernel", "subroutine"} & set(
            map(ast.unparse, getattr(function, "decorator_list", []))
        ):
            nodes = [node for statement in function.body for node in ast.walk(statement)]
            used = {origin.get(node.id, "") for node in nodes if isinstance(node, ast.Name)}
            yield from (module for module in used if module.startswith("cfmimo."))


def test_kernels_inline_only_what_the_caches_digest_covers():
    source = ROOT / "src"
    folders = {
        (".".join(file.parent.relative_to(source).parts), module.rpartition(".")[0])
        for file in source.glob("cfmimo/model/**/*.py")
        for module in inlined_modules(ast.parse(file.read_text("utf-8")))
    }
    assert ("cfmimo.model.fast.pursuit", "cfmimo.model.fast") in folders
    assert all(taken in (own, "cfmimo.model.fast") for own, taken in folders), folders


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 5), st.integers(1, 9))
def test_the_compiled_beam_powers_equal_the_plain_ones(seed, ues, slots, beams):
    rng = np.random.default_rng(seed)
    cell = 3 * np.arange(slots) + rng.integers(3, size=(ues, slots))
    received, start = rng.exponential(size=(3 * slots, beams)), rng.random((ues + 1, beams))
    fast, plain = start.copy(), start.copy()
    np.testing.assert_allclose(
        fit_powers(received, cell, fast, 3), plain_fit_powers(received, cell, plain, 3)
    )
    np.testing.assert_allclose(fast, plain)


def test_the_fit_and_the_solver_give_the_same_without_kernels(rng, monkeypatch):
    grid, hopping = 3 * gaussian(rng, 7, 5, 8), rng.integers(5, size=(3, 7))

    def results():
        powers = fit_angular_power(grid, hopping, 2, 0.5, False).powers
        return powers, outlier_pursuit(grid[0], 0.6, 1e-9).low_rank

    powers, low_rank = results()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert not jit.compiling()
    plain_powers, plain_low_rank = results()
    np.testing.assert_allclose(plain_powers, powers, rtol=1e-8)
    np.testing.assert_allclose(plain_low_rank, low_rank, atol=1e-3)
    assert not np.array_equal(plain_low_rank, low_rank)
