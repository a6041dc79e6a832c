import re
import shutil
from contextlib import chdir
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from support import ROOT, TINY, make, stored

from cfmimo import InputError, load_stage
from cfmimo.cli import pictures, verify
from cfmimo.cli.main import main
from cfmimo.pipeline.planning.store import STAGES

pytestmark = pytest.mark.slow

CONFIG = ["--configfile", str(TINY)]


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("finished")):
        for target in ("summary", *(f"all_{stage}" for stage in STAGES)):
            make(target)
        return Path.cwd()


@pytest.fixture
def results(folder, finished_run):
    shutil.copytree(finished_run, folder, dirs_exist_ok=True)
    return lambda stage: str(min(folder.glob(f"results/data/{stage}/*/*.nc")))


def test_ls_lists_stages_settings_and_sizes(results, capsys):
    assert main(["ls", *CONFIG]) == 0
    listed = capsys.readouterr().out
    assert " current " in listed and " unused " not in listed
    assert all(f"data/{stage}/" in listed for stage in STAGES)
    assert "pilots=4" in listed and " kB " in listed


def test_ls_shows_what_tells_the_rows_apart(folder, capsys):
    for snr in (90, 100):
        make("summary", {"propagation.snr_db": snr, "rates.csi": "ideal"})
    assert main(["ls", *CONFIG]) == 0
    stages = dict(part.split("/", 1) for part in capsys.readouterr().out.split("results/data/")[1:])
    for stage in ("dmrs", "rates", "table"):
        rows = re.findall(r"\]  (.*)", stages[stage])
        assert sorted(rows) == ["fading.snr_db=100.0", "fading.snr_db=90.0"]
    assert "seed=1 csi=ideal" in stages["rates"].splitlines()[0]


def test_show_takes_a_folder_and_leaves_out_the_padding(folder, capsys):
    config = {"layouts": 3, "chunk_layouts": 2, "subspace.lam": 0.5}
    make("all_efficiency", config)
    stored = load_stage("efficiency", [TINY, config])
    mean = stored["zero"].sum().item() / stored["pair_count"].sum().item()
    assert mean != stored["zero"].mean()
    (efficiency,), (dmrs,) = (Path("results/data", s).iterdir() for s in ("efficiency", "dmrs"))
    for options, words in (([], f"true in {mean:.1%}"), (["--tidy"], f"0 to 1, mean {mean:.4g}")):
        assert main(["show", str(efficiency), *options]) == 0
        printed = capsys.readouterr().out
        assert "layout 3" in printed and words in printed
    assert main(["show", "--plot", str(dmrs), "--layout", "2"]) == 0
    assert Path(f"{dmrs.name}.png").exists()
    assert main(["show", "results"]) == 1
    assert "not the folder of one dataset" in capsys.readouterr().err

    assert main(["export", str(efficiency), "tidy.mat", "--tidy"]) == 0
    assert np.nanmean(loadmat("tidy.mat")["zero"]) == pytest.approx(mean)
    assert main(["export", str(efficiency), "stored.mat"]) == 0
    assert "--tidy" in capsys.readouterr().out
    np.testing.assert_array_equal(loadmat("stored.mat")["pair_ru"], stored["pair_ru"])


def deliver(name):
    """Write a study of this name, run it, and copy its files as the workflow does."""
    for path in ("config/studies", "results/studies"):
        Path(path).mkdir(parents=True, exist_ok=True)
    study = "{overrides: {rates.csi: pm}, sweep: {dmrs.pilots: [3]}, x: dmrs.pilots}"
    Path(f"config/studies/{name}.yaml").write_text(study)
    return {shutil.copy(source, Path("results", path)) for path, source in make(name).items()}


def test_show_leads_from_a_figure_to_its_numbers(folder, capsys):
    deliver("mine")
    for suffix, words in (("png", "mine.csv"), ("pdf", "mine.nc"), ("csv", "dmrs.pilots,sum_se")):
        assert main(["show", f"results/studies/mine.{suffix}"]) == 0
        printed = capsys.readouterr().out
        assert words in printed and "`cfmimo ls mine`" in printed
    assert main(["export", "results/studies/mine.png", "out.mat"]) == 1
    assert "is a picture, not a dataset" in capsys.readouterr().err


def test_prune_removes_what_a_renamed_study_left_but_nothing_of_the_user(folder, capsys):
    old = deliver("old")
    Path("config/studies/old.yaml").unlink()
    new = deliver("new")
    kept = {shutil.copy("results/studies/old.csv", Path("results/studies/backup.csv"))}
    kept.add(edited := Path("results/studies/old.pdf"))
    edited.write_text("annotated")
    assert main(["prune", *CONFIG]) == 0
    printed = capsys.readouterr().out
    assert "No study is named old any more" in printed and "older" not in printed
    assert set(Path("results/studies").iterdir()) == old | new | kept
    assert main(["prune", "--delete", *CONFIG]) == 0
    assert set(Path("results/studies").iterdir()) == new | kept
    assert not list(Path("results/data").glob("*/old*"))


def test_show_summarises_and_draws_every_stage(results, folder, capsys):
    for stage in (*STAGES, "table"):
        assert main(["show", results(stage), "--plot", f"{stage}.png"]) == 0
        assert capsys.readouterr().out.startswith(f"{stage}: ")
        assert (folder / f"{stage}.png").read_bytes().startswith(b"\x89PNG")


def test_show_draws_the_snapshots_that_the_estimate_came_from(results, monkeypatch):
    drawn, draw = [], pictures.previews.draw_snapshots
    monkeypatch.setattr(
        pictures.previews, "draw_snapshots", lambda y, *rest: drawn.append(y) or draw(y, *rest)
    )
    stored = load_stage("observations", TINY).sel(layout=1, pair=3)
    pair = [str(int(stored[name])) for name in ("pair_ru", "pair_ue")]
    assert main(["show", results("subspaces"), "--plot", "--layout", "1", "--pair", *pair]) == 0
    np.testing.assert_array_equal(drawn[0], stored["snapshots"])


def test_show_refuses_what_it_cannot_draw(results, capsys):
    shutil.copy(results("dmrs"), "alone.nc")
    for arguments, words in (
        (["alone.nc"], "needs its layouts dataset"),
        ([results("dmrs"), "--layout", "9"], "holds layouts 0 to 1"),
        ([results("subspaces"), "--pair", "0", "99"], "not eligible"),
    ):
        assert main(["show", *arguments, "--plot"]) == 1
        assert words in capsys.readouterr().err


def test_load_stage_picks_the_scheme_and_says_what_is_missing(results):
    assert (
        load_stage("rates", TINY, csi="ideal")["rate"].sum()
        > load_stage("rates", TINY, csi="pm")["rate"].sum()
    )
    with pytest.raises(InputError, match="Run `cfmimo run rates`"):
        load_stage("rates", [TINY, {"seed": 2}])


def test_prune_removes_only_unused_datasets_and_only_on_request(results, folder, capsys):
    used = stored()
    make("summary", {"subspace.lam": 0.77})
    notes = next(folder.glob("results/data/subspaces/*lam0.77*")) / "notes.txt"
    notes.write_text("mine")
    everything = stored()
    assert main(["prune", *CONFIG]) == 0
    assert "7 files" in capsys.readouterr().out and stored() == everything
    assert main(["prune", "--delete", *CONFIG]) == 0
    assert set(stored()) == {*used, notes.relative_to(folder)}


def test_prune_keeps_a_chunk_until_its_layouts_are_copied(folder):
    make("all_layouts")
    (first,) = stored()
    assert main(["prune", "--delete", *CONFIG, "--config", "layouts=3"]) == 0
    assert first.exists()
    make("all_layouts", {"layouts": 3})
    assert main(["prune", "--delete", *CONFIG, "--config", "layouts=3"]) == 0
    assert [file.name for file in stored()] == ["layouts_0000-0002.nc"]


def test_prune_stops_if_a_study_cannot_be_read(results, folder):
    (folder / "config/studies").mkdir(parents=True)
    (folder / "config/studies/mine.yaml").write_text("sweep: [")
    before = stored()
    assert main(["prune", "--delete"]) == 1
    assert stored() == before


def test_prune_passes_a_study_that_does_not_fit_unless_it_has_results(folder, capsys):
    six_antennas = ["prune", *CONFIG, "--config", "network.antennas=6"]  # `lead` needs four rows
    assert main(six_antennas) == 0
    (folder / "results/studies").mkdir(parents=True)
    (folder / "results/studies/lead.csv").touch()
    assert main(six_antennas) == 1
    assert "lead.yaml" in capsys.readouterr().err


def test_a_study_folder_has_the_manual_and_no_link_leads_nowhere(folder):
    assert main(["init", "."]) == 0
    assert Path("docs/configuration.md").exists() and Path("docs/tutorial.ipynb").exists()
    pages = [page.read_text("utf-8") for page in Path("docs").glob("*.md")]
    links = re.findall(r"\]\((?!\w+:|#)([^)#]+)", re.sub(r"(?s)```.*?```", "", "".join(pages)))
    assert links and [link for link in links if not Path("docs", unquote(link)).exists()] == []


def test_init_leaves_a_users_own_docs_alone(folder, capsys):
    Path("docs").mkdir()
    assert main(["init", "."]) == 0
    assert not list(Path("docs").iterdir()) and str(ROOT / "docs") in capsys.readouterr().out


def test_init_never_overwrites(folder, capsys):
    assert main(["init", "new"]) == 0
    (folder / "new/config/config.yaml").write_text("seed: 5")
    assert main(["init", "new"]) == 1
    assert (folder / "new/config/config.yaml").read_text() == "seed: 5"


@pytest.mark.parametrize(("factor", "agrees"), [(1.0005, True), (1.002, False), (np.nan, False)])
def test_verify_holds_to_its_tolerance(folder, factor, agrees):
    reference = ROOT / "results/reference/tables"
    shutil.copytree(reference, "tables")
    table = pd.read_csv("tables/sum_se.csv")
    table.loc[3, "sum_se"] *= factor
    table.to_csv("tables/sum_se.csv", index=False)
    assert verify.compare(folder / "tables", reference) == agrees
