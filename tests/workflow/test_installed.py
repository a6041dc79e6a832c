"""The package as users install it, away from the checkout."""

import shutil
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest
from support import ROOT, TINY, command, make

pytestmark = pytest.mark.slow
PACKAGED = ["src", "workflow", "profiles", "config", "examples", "docs", "results/reference"]
PIP = [sys.executable, "-m", "pip", "-q", "--no-cache-dir", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
# It needs no R-PCA, whose kernel would be compiled anew for each place that it is installed in.
STUDY = "{overrides: {subspace.method: pca}, sweep: {srs.slots: [4, 5]}, metric: pe, x: srs.slots}"


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in PACKAGED:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def wheel(source):
    command(*PIP, "wheel", *OFFLINE, "--wheel-dir", source.parent, source)
    return next(source.parent.glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    for words in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -m all",
    ):
        command("git", *words.split(), cwd=source)
    return f"git+{source.as_uri()}"


def installed(package, source, monkeypatch):
    """Install it, and enter a study folder that it made. Gives its command and its place."""
    site = source.parent / "site packages"
    command(*PIP, "install", *OFFLINE, "--target", site, package)
    shutil.rmtree(source)
    monkeypatch.setenv("PYTHONPATH", str(site))
    cfmimo = [sys.executable, site / "bin/cfmimo"]
    command(*cfmimo, "init", "new one")
    monkeypatch.chdir("new one")
    shutil.copy(TINY, "config/config.yaml")
    return cfmimo, site


def test_a_wheel_holds_every_file_and_runs_a_study(source, folder, monkeypatch):
    files = [p.relative_to(source).as_posix() for p in source.rglob("*") if p.is_file()]
    wanted = {
        file.removeprefix("src/") if file.startswith("src/") else f"cfmimo/bundled/{file}"
        for file in files
        if file.startswith((*PACKAGED, "Snakefile"))
    }
    package = wheel(source)
    assert "snakemake_logger_plugin_cfmimo/__init__.py" in wanted
    assert wanted - set(ZipFile(package).namelist()) == set()

    cfmimo, _ = installed(package, source, monkeypatch)
    Path("config/studies/mine.yaml").write_text(STUDY)
    assert (
        "results/studies/mine.csv, .nc, .tex, .pdf, .png" in command(*cfmimo, "run", "mine").stdout
    )
    made = make("mine", {"results_dir": "checkout"})["studies/mine.csv"]
    assert Path("results/studies/mine.csv").read_text() == made.read_text()


def test_plain_snakemake_runs_what_was_installed_from_git(source, folder, monkeypatch):
    _, site = installed(git_url(source), source, monkeypatch)
    output = command("snakemake", "all_layouts", "--cores", 1, "--printshellcmds").stdout
    assert f"{site}/cfmimo/bundled/workflow/scripts/job.py" in output
    assert len(list(Path("results/data/layouts").glob("*/*.nc"))) == 1
