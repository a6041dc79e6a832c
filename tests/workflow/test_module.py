"""The workflow as a `module` of another, which has its own config and handlers."""

from pathlib import Path

import pytest
from support import ROOT, TINY, command, make

pytestmark = pytest.mark.slow
MODULE = """
module {name}:
    snakefile: {snakefile!r}
    {lines}
use rule * from {name} as {name}_*
"""
PARENT = """
import yaml
configfile: "config/config.yaml"
tiny = yaml.safe_load(open({tiny!r})) | {{"rates.csi": "ideal"}}

rule all:
    input: "one/tables/summary.csv", "two/tables/summary.csv"
{modules}
onstart:
    print("starting on", config["samples"])
"""


def module(name, lines):
    return MODULE.format(name=name, snakefile=str(ROOT / "Snakefile"), lines=lines)


def test_two_modules_run_their_own_configs_and_leave_the_parents_alone(folder):
    settings = {"one": {"results_dir": "one", "seed": 5}, "two": {"results_dir": "two", "seed": 6}}
    ideal, wanted = {"rates.csi": "ideal"}, {}
    for name, overlay in settings.items():
        wanted[name] = make("summary", ideal, overlay)["tables/summary.csv"].read_text()
        Path(name, "tables").mkdir()
        Path(name, "tables/summary.csv").write_text("of an earlier config")
    Path("config").mkdir()
    Path("config/config.yaml").write_text("{samples: a.tsv, network: the parent's}")
    modules = "".join(module(name, f"config: tiny | {settings[name]}") for name in settings)
    Path("Snakefile").write_text(PARENT.format(tiny=str(TINY), modules=modules))

    words = "snakemake --cores 2 --forcerun one_rates --config samples=b.tsv"
    assert "starting on b.tsv" in command(*words.split()).stdout
    for name, table in wanted.items():
        assert Path(name, "tables/summary.csv").read_text() == table
        assert Path(name, "outdated/tables/summary.csv").read_text() == "of an earlier config"
    assert wanted["one"] != wanted["two"]
    assert list(Path("one/data/rates").glob("*_forced1-*/*.nc"))
    assert [file.parts[0] for file in Path().glob("*/data/forced.json")] == ["one"]


def test_a_prefix_is_refused_in_one_line(folder):
    Path("Snakefile").write_text(module("one", "prefix: 'elsewhere'"))
    done = command("snakemake", "--dry-run", "one_all_layouts", check=False)
    (error,) = done.stdout.splitlines()
    assert done.returncode and "prefix" in error and "results_dir" in error
