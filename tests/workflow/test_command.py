"""`cfmimo run` and plain Snakemake as users type them, and what a run shows."""

import os
import pty
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from support import TINY, command, make

from cfmimo import open_dataset
from cfmimo.cli.main import main

pytestmark = pytest.mark.slow
RUN = [sys.executable, "-m", "cfmimo", "run"]
LABELS = """
title: 'Cost $5 & $x^{2 \U0001b170'
sweep:
  scheme: {'on': {rates.csi: sp}, off: {rates.csi: pm}}
baseline: off
metric: [outage_share]
x: scheme
"""


@pytest.fixture
def study_folder(folder):
    assert main(["init", "."]) == 0
    shutil.copy(TINY, "config/config.yaml")
    Path("a.yaml").write_text("network: {ues: 7}")
    Path("b.yaml").write_text("network: {rus: 3}")


def assert_has_every_layer(file):
    dataset = open_dataset(Path(file))
    assert [dataset.sizes[dim] for dim in ("ue", "ru", "layout")] == [7, 3, 1]
    assert dataset.attrs["seed"] == 5


def test_a_stage_is_built_from_every_layer_and_named(study_folder):
    Path("b.yaml").write_text("network: {rus: 3}", "utf-16")
    Path("c.yaml").write_text("# nothing yet\n")
    words = (
        "--configfile a.yaml --configfile b.yaml c.yaml -C seed=5 subspace.tol=1e-3 -C layouts=1"
    )
    *earlier, lead_in, file = command(*RUN, *words.split(), "layouts").stdout.splitlines()
    assert len(earlier) < 10  # Snakemake's own output takes over 50 lines
    assert re.fullmatch(r"Finished in \d+ s. The results are:", lead_in)
    assert_has_every_layer(file.strip())
    assert "rule layouts:" in next(Path(".snakemake/log").iterdir()).read_text()

    again = command(*RUN, "layouts", *words.split()).stdout.splitlines()
    assert again[-2:] == ["Nothing to be done. The results are:", file]


def test_overlays_reach_a_run_in_another_folder(study_folder):
    shutil.copytree("config", "there/config")
    Path("b.yaml").write_text("{network: {rus: 3}, seed: 5, layouts: 1}", "utf-16")
    command(*RUN, "layouts", "--configfile", "a.yaml", "b.yaml", "--directory", "there")
    assert_has_every_layer(*Path("there/results/data/layouts").glob("*/*.nc"))


def test_one_run_makes_the_figures_and_their_report(study_folder):
    make("figures")
    assert command(*RUN, "report").stdout.endswith("The report is results/report.html.\n")
    assert "sum_se.png" in Path("results/report.html").read_text("utf-8")


def test_plain_snakemake_takes_every_layer_or_refuses(study_folder):
    words = "snakemake all_layouts --configfile a.yaml --configfile b.yaml -C seed=5 -C layouts=1"
    command(*words.split(), "--cores", 1)
    assert_has_every_layer(*Path("results/data/layouts").glob("*/*.nc"))

    done = command(*words.split(), "--profile", "workflow/profiles/slurm", "-n", check=False)
    assert done.returncode and "Snakemake would drop a.yaml" in done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("--unlock", "Unlocked"),
        ("--list-rules", "\nsubspaces"),
        ("-n dmrs", "\nrule fading:\n"),
        ("dmrs --dag", "digraph snakemake_dag {"),
    ],
)
def test_snakemakes_other_modes_print_as_usual(study_folder, words, wanted):
    assert wanted in command(*RUN, *words.split()).stdout
    assert not Path("results").exists()


def test_a_terminal_shows_progress_warnings_and_the_files(study_folder):
    Path("config/studies/snr3.5.yaml").write_text(LABELS, "utf-8")
    make("all_dmrs")
    screen, terminal = pty.openpty()
    env, shown = os.environ | {"TERM": "xterm"}, b""
    with subprocess.Popen([*RUN, "snr3.5"], stdout=terminal, stderr=terminal, env=env) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the terminal has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    text = shown.decode()
    assert process.returncode == 0, text
    assert re.search(r"\d+ %.* \d+ of \d+ jobs in", text) and "jobid" not in text
    assert text.split()[-5:] == ["results/studies/snr3.5.csv,", ".nc,", ".tex,", ".pdf,", ".png"]
    assert list(pd.read_csv("results/studies/snr3.5.csv")["scheme"]) == ["on", "off"]
    # Few machines have a font for Nüshu, and those that do need no warning.
    (log,) = Path("results/logs/plot").glob("*/*.log")
    assert text.count("no installed font") == log.read_text("utf-8").count("no installed font")
