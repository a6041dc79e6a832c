"""`cfmimo run`: Snakemake on the packaged workflow, and the three targets that are not rules."""

import argparse
import runpy
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import chdir, suppress
from difflib import get_close_matches
from pathlib import Path

from cfmimo.cli import run_options
from cfmimo.cli.options import config_from
from cfmimo.errors import InputError
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.planning.plan import STAGE_TARGETS, Plan, study_rule, workflow_root

_COMMANDS = ("report", "verify", "benchmark")


def _snakemake(target: str | None, options: argparse.Namespace, plan: Plan) -> int:
    """Runs in this process, so that the workflow finds its modules imported already."""
    sys.argv = ["snakemake", *run_options.snakemake_arguments(target, options, plan.studies)]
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


def _figures(*words: str) -> int:
    """In a process of its own, since Snakemake's command is made to run once in each."""
    with subprocess.Popen([sys.executable, "-m", "cfmimo", "run", "figures", *words]) as process:
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        while process.returncode is None:
            with suppress(KeyboardInterrupt):  # Snakemake gets it too, and cleans up
                process.wait()
    return process.returncode


def _report(plan: Plan, words: Sequence[str]) -> int:
    return _figures(*words) or _figures("--report", str(plan.root / "report.html"), *words)


def _verify(plan: Plan, words: Sequence[str]) -> int:
    from cfmimo.cli import verify

    options, folder = run_options.parse(words), plan.root / "verify"
    if options.config or options.configfile:
        raise InputError(
            "verify runs the paper's own settings. Leave out --config and --configfile."
        )
    folder.mkdir(parents=True, exist_ok=True)
    settings = folder / "paper.json"
    settings.write_text(Config(results_dir=str(folder)).model_dump_json())
    if status := _figures("--configfile", str(settings), *words):
        return status
    if not (folder / "tables").exists():  # a dry run
        return 0
    if not verify.compare(folder / "tables", workflow_root() / "results/reference/tables"):
        print(f"The fresh run stays in {folder}. Delete it to start anew.")
        return 1
    shutil.rmtree(folder)
    return 0


def _benchmark(plan: Plan, words: Sequence[str]) -> int:
    from cfmimo.cli.benchmark.suite import run

    run(plan)
    return 0


def _plan(options: argparse.Namespace, with_layers: bool) -> Plan:
    files = [
        path.absolute() if options.directory != Path() else path for path in options.configfile
    ]
    with chdir(options.directory if options.directory.is_dir() else "."):
        return Plan(config_from(files, options.config) if with_layers else Config())


def _rules(plan: Plan) -> list[str]:
    return [*STAGE_TARGETS.values(), *map(study_rule, plan.studies)]


def _check_target(target: str, plan: Plan) -> None:
    names = list(dict.fromkeys([*plan.names, *_COMMANDS, *STAGE_TARGETS]))
    if target in (*names, *_rules(plan)) or "/" in target:
        return
    if target in plan.misnamed:
        raise InputError(plan.misnamed[target])
    guess = "".join(f" Did you mean {name}?" for name in get_close_matches(target, names, 1))
    raise InputError(f"{target}: no such target.{guess} The targets are {', '.join(names)}.")


def main(words: list[str]) -> int:
    bare = _plan(run_options.parse(words), with_layers=False)
    names = [*bare.names, *bare.misnamed, *_COMMANDS, *STAGE_TARGETS, *_rules(bare)]
    target, words = run_options.split_target(words, names, STAGE_TARGETS)
    options = run_options.parse(words)
    plan = _plan(options, with_layers=True)
    if target in _COMMANDS:
        plan.check_writable()
        return {"report": _report, "verify": _verify, "benchmark": _benchmark}[target](plan, words)
    if target and not options.snakefile:
        _check_target(target, plan)
    return _snakemake(target, options, plan)
