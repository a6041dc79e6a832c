"""The docs are current, and their examples run."""

import re
import shutil
import sys
from pathlib import Path

import build
import diagram
import generate
import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml
from mkdocs.exceptions import MkDocsException
from scipy.io import savemat
from scipy.stats import t as student
from support import ROOT, SHIPPED_STUDIES, TINY, command, gaussian

import cfmimo
from cfmimo.io.readers.samples import read_samples
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import load_config
from cfmimo.pipeline.config.validation import leaves
from cfmimo.pipeline.planning.store import STAGES, SUFFIXES

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_OWN_TEST = ("own-algorithms.md", "own-data.md")


def examples(page):
    """Blocks marked `text` are not run."""
    return re.findall(r"^```(sh|python|yaml|csv)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def follow(page):
    """Do what a page says, in a new study folder whose networks are tiny."""
    command("cfmimo", "init", ".")
    shutil.copy(TINY, "config/config.yaml")
    standard = Path("config/standard.yaml")  # a study lays it over the config
    book = yaml.safe_load(standard.read_text("utf-8"))
    book["network"] |= {"rus": 6, "ues": 16}
    book["channel"]["realizations"] = 8
    standard.write_text(yaml.safe_dump(book))
    for language, code in examples(page):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, "utf-8")
        else:
            command(*{"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language], code)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [p.name for p in PAGES if examples(p) and p.name not in WITH_OWN_TEST]
)
def test_examples_run(folder, name):
    follow(ROOT / "docs" / name)
    assert list(folder.glob("results/*/*.csv"))


@pytest.mark.slow
def test_a_newcomer_compares_their_pilot_rule_with_two_others(folder):
    follow(ROOT / "docs/own-algorithms.md")
    rule = Path("my_pilots.py")
    for file in (rule, Path("config/studies/my_pilots.yaml")):
        assert len(file.read_text("utf-8").splitlines()) < 20
    table = pd.read_csv("results/studies/my_pilots.csv", index_col="rule")
    assert list(table.index) == ["Random", "Master", "Mine"]
    assert table["sum_se"].nunique() == 3 and table.loc["Master", "lead"] == 0
    curves = pd.read_csv("results/studies/my_pilots.cdf.csv")
    assert (curves.groupby("rule")["cdf_ci95"].max() > 0).sum() == 3
    assert Path("results/studies/my_pilots.png").read_bytes().startswith(b"\x89PNG")
    assert list(pd.read_csv("results/tables/summary.csv")["csi"]) == ["pm", "fitted_scaled"]

    rule.write_text(rule.read_text("utf-8").replace("argmin", "argmax"), "utf-8")
    planned = command("cfmimo", "run", "my_pilots", "--dry-run").stdout
    stages = re.findall(r"output: results/data/(\w+)/", planned)
    assert sorted(stages) == ["dmrs", "latex_table", "plot", "rates", "table", "table"]


@pytest.mark.slow
def test_a_newcomer_runs_on_their_sites_gains_and_samples(folder):
    follow(ROOT / "docs/own-data.md")
    (of_sites,), (of_samples,) = (
        map(cfmimo.open_dataset, folder.glob(f"results/data/fading/L{rus}-*/*.nc"))
        for rus in (2, 4)
    )
    assert of_sites["beta_db"][0, :, 0].values.tolist() == [-95.2, -118.0]  # North, then South
    assert of_samples["beta_db"].mean() == pytest.approx(3.01, abs=0.1)  # two unit variances
    assert (pd.read_csv("results/tables/summary.csv")["sum_se"] > 0).all()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_the_matlab_lines_write_a_sample_file(folder):
    page = (ROOT / "docs/own-data.md").read_text("utf-8")
    command("octave-cli", "--eval", re.search(r"```matlab\n(.*?)```", page, re.S)[1])
    file = read_samples("channels.mat")
    assert (file.rus, file.positions, file.samples, file.antennas) == (4, 30, 200, 8)


@pytest.mark.slow
def test_the_commands_for_recordings_run(folder, rng):
    srs = gaussian(rng, 16, 1) @ gaussian(rng, 1, 40) + 0.02 * gaussian(rng, 16, 40)
    srs[:, [5, 22]] += 20 * gaussian(rng, 16, 2)
    savemat("srs.mat", {"srs": srs})
    grid, hops = gaussian(rng, 200, 5, 16), rng.integers(5, size=(1, 200))
    grid[np.arange(200), hops[0]] += 10 * gaussian(rng, 200, 1)  # one UE, at broadside
    np.savez("grid.npz", grid=grid, hops=hops)

    page = (ROOT / "docs/own-data.md").read_text("utf-8")
    for line in re.findall(r"^cfmimo estimate .*", page, re.M):
        command(*line.split())
    assert cfmimo.open_dataset("subspaces.nc")["outlier"].values.nonzero()[0].tolist() == [5, 22]
    angle = cfmimo.open_dataset("covariances.nc")["power"].idxmax("angle").item()
    assert angle == pytest.approx(0, abs=3)


def test_generated_tables_are_current():
    for path, text in generate.generated().items():
        assert path.read_text("utf-8") == text, "Run python docs/generate.py"


def test_the_picture_shows_todays_rules():
    rules = diagram.read_rules(ROOT)
    assert set(rules) == set(SUFFIXES)
    assert rules["efficiency"].always == list(STAGES["efficiency"].READS)
    assert "subspaces" in rules["rates"].sometimes
    picture = generate.PICTURE.read_text("utf-8")
    assert diagram.stamp(diagram.graph(rules)) in picture, "Run python docs/generate.py"


def test_every_public_name_is_documented():
    text = (ROOT / "docs/library.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `(\w+)`", text, re.M)) == sorted(cfmimo.__all__)
    assert all(getattr(cfmimo, name).__doc__ for name in cfmimo.__all__)


def test_every_choice_and_study_is_explained():
    pages = ("model", "networks", "covariances", "link")
    text = "".join((ROOT / f"docs/{page}.md").read_text("utf-8") for page in pages)
    tables = [
        table for stage in STAGES.values() for table in getattr(stage, "CHOICES", {}).values()
    ]
    names = [name for table in tables for name in table]
    names.remove("fractional")  # a config gives its exponent, and never its name
    assert [name for name in names if not re.search(rf"[` ]{name}`", text)] == []
    shipped = (ROOT / "docs/studies.md").read_text("utf-8").split("## Shipped studies")[1]
    assert sorted(re.findall(r"`(\w+)`", shipped)) == SHIPPED_STUDIES


def test_each_setting_in_the_table_of_terms_exists(folder):
    page = (ROOT / "docs/field-terms.md").read_text("utf-8")
    settings = re.findall(r"`([a-z_.]+: [^`]+)`", page)
    assert len(settings) > 15
    for setting in settings:
        assert load_config([yaml.safe_load(setting)]) != load_config([]) or "lsfd" in setting
    assert set(re.findall(r"`(\w+\.\w+)`", page)) <= {key for key, _ in leaves(Config)}


@pytest.mark.parametrize(
    ("study", "scale"), [("classic_levels", 1), ("classic_max_min", 10), ("classic_rician", 1)]
)
def test_the_classics_page_gives_the_reference_tables_values(study, scale):
    """`scale` turns an SE into the page's unit."""
    sections = (ROOT / "docs/classics.md").read_text("utf-8").split("\n## ")
    (section,) = (text for text in sections if f"./run {study}" in text)
    shown = re.findall(r"^\|[^|]*\| (\S+) ± (\S+) \|[^|]*\| (\S+) \|", section, re.M)
    table = pd.read_csv(ROOT / f"results/reference/studies/{study}.csv")
    for texts, row in zip(shown, table.drop_duplicates("sum_se").itertuples(), strict=True):
        error = row.sum_se_ci95 / student.ppf(0.975, row.layouts - 1)
        for text, value in zip(texts, (row.sum_se / 40, error / 40, row.se_p5), strict=True):
            assert text == f"{scale * value:.{len(text.partition('.')[2])}f}"


def test_the_notebook_holds_small_pictures_of_todays_code_and_no_path():
    notebook = nbformat.read(build.TUTORIAL, as_version=4)
    assert notebook.metadata.outputs_of_code == build.code_digest(notebook), "./run docs --renew"
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        pictures = [output.get("data", {}).pop("image/png", None) for output in outputs]
        assert any(pictures) == ("plt.show()" in cell.source or "Image(" in cell.source)
        assert not re.search(r"(?<![\w-])/\w+/", str(outputs))  # an absolute path
    assert build.TUTORIAL.stat().st_size < 200_000


@pytest.mark.slow
def test_the_site_has_formulas_a_reference_and_links_to_functions(tmp_path):
    build.build_site(tmp_path, execute=False)
    model = (tmp_path / "model.html").read_text("utf-8")
    assert '<div class="formula"><img' in model and "$" not in model
    page, anchor = re.search(r'href="([^"]+)#([^"]+)"><code>pilot_matching<', model).groups()
    line = re.search(rf'id="{anchor}".*', (tmp_path / page).read_text("utf-8"))[0]
    assert re.sub("<[^>]*>", "", f"<{line}").startswith("def pilot_matching(")
    reference = (tmp_path / "library.html").read_text("utf-8")
    assert all(f'id="cfmimo.{name}"' in reference for name in cfmimo.__all__)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[a](gone.md)", "gone.md, which does not exist"),
        ("[a](#gone)", "no such anchor"),
        ("[a](page.md#gone)", "#gone"),
        ("[`gone`](../code.py)", "does not define gone"),
        (r"$\gone$", "Unknown symbol"),
    ],
)
def test_a_broken_page_fails_the_build(tmp_path, monkeypatch, caplog, text, cause):
    root = tmp_path.resolve()
    docs = root / "docs"
    shutil.copytree(build.DOCS / "site", docs / "site")
    settings = docs / "site/mkdocs.yml"
    nav = "nav: [index.md, tutorial.md, page.md]\n"
    settings.write_text(re.sub(r"nav:\n(  .*\n)+", nav, settings.read_text("utf-8")), "utf-8")
    (root / "README.md").write_text("# Start")
    (root / "code.py").write_text("def present(): ...")
    nbformat.write(nbformat.v4.new_notebook(), docs / "tutorial.ipynb")
    for name, value in {"ROOT": root, "DOCS": docs, "TUTORIAL": docs / "tutorial.ipynb"}.items():
        monkeypatch.setattr(build, name, value)
    (docs / "page.md").write_text(text)
    with pytest.raises((build.BrokenLinkError, MkDocsException)) as failure:
        build.build_site(root / "site", execute=False)
    assert cause in str(failure.value) + caplog.text
