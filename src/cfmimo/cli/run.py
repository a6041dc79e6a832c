"""`cfmimo run`: Snakemake on the packaged workflow, and the three targets that are not rules."""

import argparse
import os
import runpy
import shutil
import sys
import zlib
from collections.abc import Collection, Sequence
from contextlib import chdir
from itertools import takewhile
from pathlib import Path

from cfmimo.errors import InputError, did_you_mean
from cfmimo.io.atomic import replacing
from cfmimo.pipeline.config.layers import add_layer_options
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import Overlay, load_config
from cfmimo.pipeline.config.yaml_text import as_yaml, read_entry, read_yaml
from cfmimo.pipeline.planning.plan import (
    STAGE_TARGETS,
    Plan,
    study_rule,
    target_rules,
    workflow_root,
)

# Snakemake's options whose value may be spelled like a target.
_TAKE_RULES = (
    *("--forcerun", "-R", "--until", "-U", "--omit-from", "-O", "--prioritize", "-P"),
    *("--allowed-rules", "--preemptible-rules"),
)
_TAKE_A_PATH = (
    *("--configfile", "--configfiles", "--profile", "--workflow-profile"),
    *("--directory", "-d", "--snakefile", "-s", "--report"),
)
# Whoever gives one of these asks about Snakemake's own output.
_ABOUT_OUTPUT = {
    *("--logger", "--quiet", "-q", "--verbose", "--printshellcmds", "-p"),
    *("--show-failed-logs", "--debug", "--debug-dag"),
}
_COMMANDS = ("report", "verify", "benchmark")


def split_target(
    words: Sequence[str], targets: Collection[str], stages: Collection[str]
) -> tuple[str | None, list[str]]:
    """The target and the other words. Snakemake would take a late target for an option's value."""
    if not words[0].startswith("-"):
        return words[0], list(words[1:])
    option = ""
    for index, word in enumerate(words):
        if word.startswith("-"):
            option = word
        elif words[index - 1] in (*_TAKE_RULES, *_TAKE_A_PATH):
            continue
        elif word in targets and not (word in stages and option in _TAKE_RULES):
            return word, [*words[:index], *words[index + 1 :]]
    return None, list(words)


def parsed_options(words: Sequence[str]) -> argparse.Namespace:
    """The options that we act on. `others` holds the rest, in their order."""
    parser = argparse.ArgumentParser(prog="cfmimo run", add_help=False, allow_abbrev=False)
    add_layer_options(parser)
    parser.add_argument("--full-output", action="store_true")
    parser.add_argument("--profile", action="append", default=[])
    options, others = parser.parse_known_args(words)
    options.others = others
    parser.add_argument("--cores", "-c", "--jobs", "-j", nargs="?", const="all")
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--snakefile", "-s")
    return parser.parse_known_args(options.others, options)[0]


def _profile(name: str) -> str:
    """`--profile slurm` means the study folder's profile of that name, or else the shipped one."""
    places = [
        Path(name),
        *(root / "workflow/profiles" / name for root in (Path(), workflow_root())),
    ]
    return next((str(place.absolute()) for place in places if place.exists()), name)


def _plain_copy(overlay: Path, folder: Path) -> str:
    """Snakemake opens each overlay too, and takes only UTF-8 with keys, so it gets a copy."""
    text = as_yaml(read_yaml(overlay)).encode()
    copy = folder / f".snakemake/overlays/{overlay.stem}-{zlib.crc32(text):08x}.yaml"
    if not copy.exists():  # another run's jobs may be reading it
        with replacing(copy) as scratch:
            scratch.write_bytes(text)
    return str(copy)


def _undotted(entry: str) -> str:
    """Snakemake refuses a dotted key, but takes the rest of it inside the value."""
    ((key, value),) = read_entry(entry).items()
    section, dot, rest = key.partition(".")
    if not dot:
        return entry
    line = as_yaml({rest: value}, default_flow_style=True, width=sys.maxsize, allow_unicode=True)
    return f"{section}={line.strip()}"


def snakemake_arguments(
    target: str | None, options: argparse.Namespace, studies: Collection[str] = ()
) -> list[str]:
    """The command line that Snakemake reads as the words after `cfmimo run` were meant."""
    # Snakemake keeps only the last --configfile and --config, so each is given once.
    arguments = []
    if not options.snakefile:
        arguments += ["--snakefile", str(workflow_root() / "Snakefile")]
    for name in options.profile:
        arguments += ["--profile", _profile(name)]
    if not (options.cores or options.profile or "SNAKEMAKE_PROFILE" in os.environ):
        arguments += ["--cores", "all"]
    given = {word.partition("=")[0] for word in options.others}
    if not (options.full_output or given & _ABOUT_OUTPUT):
        arguments += ["--logger", "cfmimo"]
    if options.configfile:
        copies = (_plain_copy(path, options.directory) for path in options.configfile)
        arguments += ["--configfile", *copies]
    if options.config:
        arguments += ["--config", *map(_undotted, options.config)]
    further = list(takewhile(lambda word: not word.startswith("-"), options.others))
    targets = [rule for name in (target, *further) if name for rule in target_rules(name, studies)]
    return [*targets, *arguments, *options.others[len(further) :]]


def _snakemake(target: str | None, options: argparse.Namespace, plan: Plan) -> int:
    """Runs in this process, so that the workflow finds its modules imported already."""
    sys.argv = ["snakemake", *snakemake_arguments(target, options, plan.studies)]
    try:
        runpy.run_module("snakemake", run_name="__main__")
    except SystemExit as end:
        if end.code and any(options.directory.glob(".snakemake/locks/*")):
            print(
                "If no other run is active, clear the lock: run this again with --unlock.",
                file=sys.stderr,
            )
        return end.code if isinstance(end.code, int) else int(bool(end.code))
    return 0


def _report(plan: Plan, options: argparse.Namespace) -> int:
    report = plan.root / "report.html"
    options.others += ["--report", str(report), "--report-after-run"]
    if not (status := _snakemake("figures", options, plan)):
        print(f"The report is {report}.")
    return status


def _verify(plan: Plan, options: argparse.Namespace) -> int:
    from cfmimo.cli import verify

    folder = plan.root / "verify"
    if options.config or options.configfile:
        raise InputError(
            "verify runs the paper's own settings. Leave out --config and --configfile."
        )
    settings = folder / "paper.json"
    with replacing(settings) as scratch:
        scratch.write_text(Config(results_dir=str(folder)).model_dump_json())
    options.configfile = [settings]
    if status := _snakemake("figures", options, plan):
        return status
    if not (folder / "tables").exists():  # a dry run
        return 0
    if not verify.compare(folder / "tables", workflow_root() / "results/reference/tables"):
        print(f"The fresh run stays in {folder}. Delete it to start anew.")
        return 1
    shutil.rmtree(folder)
    return 0


def _plan_in(folder: Path, layers: Sequence[Overlay] | None = None) -> Plan:
    """The plan that Snakemake will find there. Without `layers`, it serves only to name targets."""
    with chdir(folder if folder.is_dir() else "."):
        return Plan(Config() if layers is None else load_config(layers))


def main(words: list[str]) -> int:
    bare = _plan_in(parsed_options(words).directory)
    names = list(dict.fromkeys([*bare.names, *_COMMANDS, *STAGE_TARGETS]))
    known = [*names, *STAGE_TARGETS.values(), *map(study_rule, bare.studies)]
    target, words = split_target(words, [*known, *bare.misnamed], STAGE_TARGETS)
    options = parsed_options(words)
    layers = [*map(read_yaml, options.configfile), *map(read_entry, options.config)]
    plan = _plan_in(options.directory, layers)
    if target in _COMMANDS:
        plan.check_writable()
    if target == "report":
        return _report(plan, options)
    if target == "verify":
        return _verify(plan, options)
    if target == "benchmark":
        from cfmimo.cli.benchmark import suite

        suite.run(plan)
        return 0
    if target and target not in known and "/" not in target and not options.snakefile:
        hint = f"{did_you_mean(target, names)} The targets are {', '.join(names)}."
        raise InputError(plan.misnamed.get(target, f"{target}: no such target.{hint}"))
    return _snakemake(target, options, plan)
