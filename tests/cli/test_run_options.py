from pathlib import Path

import pytest
import yaml
from snakemake.cli import parse_config

from cfmimo import InputError
from cfmimo.cli import run
from cfmimo.cli.main import main
from cfmimo.cli.options import config_from
from cfmimo.pipeline.config.yaml_text import read_yaml


@pytest.mark.parametrize(
    ("words", "target"),
    [
        ("summary -R dmrs", "summary"),
        ("--cores 2 summary", "summary"),
        ("-n dmrs", "dmrs"),
        ("--configfile a.yaml b.yaml summary -n", "summary"),
        ("--config seed=2 dmrs", "dmrs"),
        ("--dag summary", "summary"),
        ("--forcerun dmrs rates summary", "summary"),
        ("--profile load summary", "summary"),
        ("--forcerun dmrs rates", None),
        ("--unlock", None),
    ],
)
def test_the_target_may_stand_anywhere(words, target):
    stages = ["dmrs", "rates"]
    found, others = run.split_target(words.split(), ["summary", "load", *stages], stages)
    assert found == target and others == [word for word in words.split() if word != target]


def arguments(words):
    return run.snakemake_arguments("summary", run.parsed_options(words.split()))


def test_snakemake_gets_each_layer_in_a_form_that_it_reads(folder):
    Path("a.yaml").write_text("network: {ues: 7}")
    Path("wide.yaml").write_text("dmrs: {pilots: 3}", "utf-16")
    Path("empty.yaml").write_text("# nothing yet\n")
    given = arguments(
        "--configfile a.yaml -C subspace.tol=1e-5 --configfile wide.yaml empty.yaml "
        "--config seed=3 subspace.lam=best network.wrap=off"
    )
    files = given[given.index("--configfile") + 1 : given.index("--config")]
    entries = given[given.index("--config") + 1 :]
    loaded = [yaml.safe_load(Path(file).read_text("utf-8")) for file in files]
    assert loaded == [{"network": {"ues": 7}}, {"dmrs": {"pilots": 3}}, {}]
    assert set(parse_config(entries)) == {"subspace", "seed", "network"}
    config = config_from(map(Path, files), entries)
    assert (config.network.ues, config.dmrs.pilots, config.seed) == (7, 3, 3)
    assert (config.subspace.tol, config.subspace.lam, config.network.wrap) == (1e-5, "best", False)


@pytest.mark.parametrize(
    ("words", "has_progress"), [("-k", True), ("--full-output", False), ("-p", False)]
)
def test_full_output_is_behind_a_flag(words, has_progress):
    assert ("--logger" in arguments(words)) == has_progress
    assert "--full-output" not in arguments(words)


@pytest.mark.parametrize("entry", ["seed", "=3", "a b=1", "subspace..tol=1"])
def test_a_malformed_entry_is_named(folder, entry):
    with pytest.raises(InputError, match="write it as KEY=VALUE"):
        config_from([], [entry])


@pytest.mark.parametrize("command", ["ls", "prune", "run summary"])
def test_every_command_reads_every_layer(folder, capsys, command):
    Path("a.yaml").write_text("dmrs: {pilots: 50}")
    Path("b.yaml").write_text("seed: 2")
    layers = "--configfile a.yaml --configfile b.yaml -C rates.block_symbols=40 -C layouts=2"
    assert main([*command.split(), *layers.split()]) == 1
    assert "It must be below rates.block_symbols = 40" in capsys.readouterr().err


def test_a_misnamed_study_is_told_why(folder, capsys):
    Path("config/studies").mkdir(parents=True)
    Path("config/studies/snr 3.yaml").write_text("sweep: {seed: [1, 2]}\nx: seed")
    assert main(["run", "snr 3"]) == 1
    message = capsys.readouterr().err
    assert "snr 3.yaml" in message and "Rename" in message


def test_a_dotted_entry_reaches_the_workflow_with_its_keys_and_texts():
    entry = "subspace.options={!!binary aGk=: 1, x: {0.5: '1e3', 2: 'a, b', é: 'on'}}"
    (*_, passed) = run.snakemake_arguments("summary", run.parsed_options(["--config", entry]))
    wanted = {"aGk=": 1, "x": {0.5: "1e3", 2: "a, b", "é": "on"}}
    assert config_from([], [passed]).subspace.options == wanted
    assert set(parse_config([passed])) == {"subspace"}


def test_an_overlays_copy_lies_in_the_folder_that_the_run_writes_to(folder):
    Path("a.yaml").write_text("seed: 2")
    copy = Path(arguments("--configfile a.yaml --directory there")[-3])
    assert copy.is_relative_to("there") and read_yaml(copy) == {"seed": 2}
    assert not Path(".snakemake").exists()


def test_an_overlays_copy_keeps_text_and_numbers_apart(folder):
    text = "subspace.options: {a: '1e3', b: 1e3, c: '007', d: 7, e: true, f: ~, g: 'off'}"
    Path("wide.yaml").write_text(text, "utf-16")
    options = run.parsed_options(["--configfile", "wide.yaml"])
    copy = Path(run.snakemake_arguments("summary", options)[-1])
    assert copy.name != "wide.yaml" and read_yaml(copy) == read_yaml(Path("wide.yaml"))
