"""`cfmimo pack`: the new folder alone gives the same table."""

import shutil
from pathlib import Path

import pytest
from running import run_here
from support import TINY, make

from cfmimo import InputError
from cfmimo.cli import pack
from cfmimo.pipeline.config.reading import load_config
from cfmimo.pipeline.planning.plan import Plan

ESTIMATOR = """
import numpy as np, mylab, tuning
def estimate(y, context, tag="", file=""):
    assert tag == "1e3"
    return y[..., : tuning.A + mylab.B + int(open("w.txt").read()) + int(open(file).read())]
"""
STUDY = """
configfiles: config/more.yaml
sweep: {seed: [2, 3]}
x: seed
overrides: {rates.csi: estimated, network.ru_sites: ../data/rus.csv}
"""
FILES = {
    "config/studies/mine.yaml": STUDY,
    "config/more.yaml": "subspace.method: code/mine.py:estimate",
    "code/mine.py": ESTIMATOR,
    "code/tuning.py": "A = 1",
    "code/private.py": "",
    "w.txt": "1",
    "paper.mplstyle": "font.size: 7",
    "../data/rus.csv": "x_m,y_m\n10,20\n300,400\n",
    "../data/more.txt": "1",
    "../lab/mylab/__init__.py": "B = 0",
}


@pytest.mark.slow
def test_the_new_folder_alone_gives_the_same_table(folder, monkeypatch, capsys):
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.syspath_prepend(folder.parent / "lab")
    options = {"tag": "1e3", "file": str(folder.parent / "data/more.txt")}
    entries = [f"subspace.options={options}", "plot.style=paper.mplstyle"]
    packed = folder.parent / "packed"
    with pytest.raises(InputError, match="Run `cfmimo run mine`"):
        pack.main("mine", packed, [TINY], entries)
    table = make("mine", {"subspace.options": options, "plot.style": "paper.mplstyle"})
    wanted = table["studies/mine.csv"].read_text()
    pack.main("mine", packed, [TINY], entries)
    assert "warning" not in capsys.readouterr().err and not list(packed.rglob("private.py"))
    assert "numpy==" in (packed / "requirements.txt").read_text()

    monkeypatch.chdir(packed)
    for original in (folder, folder.parent / "data", folder.parent / "lab"):
        shutil.rmtree(original)
    (lab,) = packed.rglob("lab")
    assert str(lab.relative_to(packed)) in Path("README.md").read_text()
    monkeypatch.syspath_prepend(lab)
    plan = Plan(load_config())
    run_here(plan.target("mine").jobs(), plan.store)
    found = plan.source("studies/mine.csv").read_text()
    assert found == wanted == Path("expected/studies/mine.csv").read_text()
    with pytest.raises(InputError, match="exists already"):
        pack.main("mine", packed, [], [])
