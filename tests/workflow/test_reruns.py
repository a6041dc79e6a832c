"""Real Snakemake on a tiny config: what reruns, and that nothing stale is delivered."""

import os
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, make, snakemake, stages_since, stored, summary

pytestmark = pytest.mark.slow

SUMMARY = Path("results/tables/summary.csv")
TWO_SCHEMES = {"rates.csi": ["sp", "estimated"]}


def test_changing_the_config_and_going_back(folder):
    snakemake("summary", overlay=TWO_SCHEMES)
    first, files = SUMMARY.read_text(), stored()
    assert "Nothing to be done" in snakemake("summary", overlay=TWO_SCHEMES).stdout

    snakemake("summary", "--config", "dmrs={pilots: 2}", overlay=TWO_SCHEMES)
    second = SUMMARY.read_text()
    assert second != first
    assert stages_since(files) == {"dmrs", "efficiency", "accuracy", "rates", "table"}
    files = stored()

    snakemake("summary", overlay=TWO_SCHEMES)
    assert SUMMARY.read_text() == first

    shutil.rmtree(".snakemake")
    os.utime(SUMMARY, (time.time() + 3600,) * 2)
    snakemake(SUMMARY, overlay=TWO_SCHEMES | {"dmrs.pilots": 2})
    assert SUMMARY.read_text() == second

    SUMMARY.write_text("edited by hand")
    snakemake("summary", overlay=TWO_SCHEMES | {"dmrs.pilots": 2.0})
    assert SUMMARY.read_text() == second and stored() == files

    shutil.copytree("results", "a copy's $HOME", copy_function=shutil.copyfile)
    files = stored("a copy's $HOME")
    snakemake("summary", overlay=TWO_SCHEMES | {"results_dir": "a copy's $HOME"})
    assert Path("a copy's $HOME/tables/summary.csv").read_text() == first
    assert stored("a copy's $HOME") == files

    statuses = snakemake("summary", "--summary", overlay=TWO_SCHEMES | {"dmrs.pilots": 2}).stdout
    assert "summary.csv\t" in statuses and "changed" not in statuses

    shutil.rmtree("results/data/table")
    shutil.rmtree(".snakemake")
    files = stored()
    snakemake("summary", overlay=TWO_SCHEMES)
    assert SUMMARY.read_text() == first and stages_since(files) == {"table"}


def test_a_damaged_stored_file_replaces_no_delivered_one(folder):
    ideal = {"rates.csi": "ideal"}
    source = make("summary", ideal)["tables/summary.csv"]
    SUMMARY.parent.mkdir()
    good = shutil.copy(source, SUMMARY).read_bytes()
    source.write_bytes(good[:-9])
    refused = snakemake("summary", overlay=ideal, check=False)
    assert refused.returncode and f"{source}: damaged" in refused.stdout
    assert SUMMARY.read_bytes() == good

    source.with_suffix(".sha256").unlink()  # nothing can vouch for it then, so it is made again
    snakemake("summary", overlay=ideal)
    assert SUMMARY.read_bytes() == source.read_bytes() == good


def test_cores_and_chunks_change_no_number(folder):
    snakemake("summary", overlay=TWO_SCHEMES | {"chunk_layouts": 1}, cores=8)
    serial = summary(TWO_SCHEMES, {"results_dir": "serial"})
    pd.testing.assert_frame_equal(pd.read_csv(SUMMARY, index_col="csi"), serial, check_exact=True)


def test_editing_code_and_the_report(folder, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # a copy of the source would compile anew
    checkout = folder / "checkout"
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, checkout / name)
    shutil.copy(ROOT / "Snakefile", checkout)

    def rerun_after(file, old, new, *options):
        path, before = checkout / "src/cfmimo" / file, stored()
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, 1))
        output = snakemake("figures", *options, root=checkout).stdout
        if options:  # a dry run: read the table of jobs
            return {
                line.split()[0]
                for line in output.split("Job stats:")[1].split("total")[0].splitlines()[3:]
            }
        return stages_since(before)

    snakemake("figures", root=checkout)
    names = ("pe_vs_lambda", "pe_cdf", "rate_cdf", "sum_se")
    assert {p.name for p in Path("results/figures").iterdir()} == {
        f"{n}.{k}" for n in names for k in ("pdf", "png")
    }
    assert {p.stem for p in Path("results/tables").glob("*.csv")} == {*names, "claims", "search"}
    assert "0 of " in next(Path("results/logs/subspaces").rglob("*.log")).read_text()
    snakemake("figures", "--report", "report.html", root=checkout)
    assert all(f"{name}.png" in Path("report.html").read_text() for name in names)

    assert (
        rerun_after("model/network/umi.py", '"""The urban', '# A comment.\n"""A new text. The')
        == set()
    )
    picture = Path("results/figures/sum_se.png").read_bytes()
    assert rerun_after("analysis/plots/style.py", "_FONT_POINTS = 9", "_FONT_POINTS = 11") == {
        "plot"
    }
    assert Path("results/figures/sum_se.png").read_bytes() != picture
    followers = {"efficiency", "rates", "search", "table", "plot", "page", "deliver", "figures"}
    followers |= {"out_of_date"}
    assert (
        rerun_after("model/sounding/latin.py", "[:, symbol].T]", "[symbol]]", "-n")
        == {"srs", "subspaces", "dmrs"} | followers
    )
