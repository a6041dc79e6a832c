"""The docs are current, and their examples run."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, TINY, command

import cfmimo

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Blocks marked `text` are not run."""
    return re.findall(r"^```(sh|python|yaml|csv)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def follow(page):
    """Do what a page says, in a new study folder whose config is tiny."""
    command("cfmimo", "init", ".")
    shutil.copy(TINY, "config/config.yaml")
    for language, code in examples(page):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, "utf-8")
        else:
            command(*{"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language], code)


@pytest.mark.parametrize("name", [p.name for p in PAGES if examples(p) and p.name != "own-data.md"])
def test_examples_run(folder, name):
    follow(ROOT / "docs" / name)
    assert list(folder.glob("results/*/*.csv"))


def test_a_newcomer_compares_their_estimator_with_rpca_on_their_sites(folder):
    follow(ROOT / "docs/own-data.md")
    table = pd.read_csv("results/studies/mine.csv")
    assert list(table["estimator"]) == ["R-PCA", "Mine"] * 2
    assert (table["sum_se"] > 0).all() and (table["difference"][1::2] != 0).all()
    assert Path("results/studies/mine.png").read_bytes().startswith(b"\x89PNG")
    (layouts, _) = map(cfmimo.open_dataset, folder.glob("results/data/layouts/L5_*/*.nc"))
    assert layouts["ru_name"][0, 0] == "Station" and not layouts["wrap"].any()
    assert cfmimo.open_dataset("subspaces.nc")["outlier"].values.nonzero()[0].tolist() == [5, 22]

    Path("mine.py").write_text(Path("mine.py").read_text().replace("<=", ">="))
    planned = command("cfmimo", "run", "mine", "--dry-run").stdout
    outputs = re.findall(r"output: results/data/(?:subspaces|efficiency|rates)/(\S+)/", planned)
    assert len(outputs) == 6 and all("_own" in output for output in outputs)


def test_generated_tables_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["generated"]().items():
        assert path.read_text("utf-8") == text, "Run python docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_code_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for module, name in re.findall(
        r"`((?:propagation|pilots|subspace|uplink)/\w+\.py):(\w+)`", text
    ):
        assert f"def {name}(" in (ROOT / "src/cfmimo" / module).read_text("utf-8")


def test_every_public_name_is_documented():
    text = (ROOT / "docs/datasets.md").read_text("utf-8")
    assert all(f"| `{name}" in text and getattr(cfmimo, name).__doc__ for name in cfmimo.__all__)
