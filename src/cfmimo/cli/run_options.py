"""From the words after `cfmimo run` to a command line that Snakemake reads as they were meant."""

import argparse
import json
import os
import zlib
from collections.abc import Collection, Sequence
from itertools import takewhile
from pathlib import Path

from cfmimo.io.atomic import replacing
from cfmimo.pipeline.config.layers import add_layer_options
from cfmimo.pipeline.config.yaml_text import as_yaml, read_entry, read_yaml
from cfmimo.pipeline.planning.plan import target_rules, workflow_root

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
_ABOUT_OUTPUT = (
    *("--logger", "--quiet", "-q", "--verbose", "--printshellcmds", "-p"),
    *("--show-failed-logs", "--debug", "--debug-dag"),
)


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


def parse(words: Sequence[str]) -> argparse.Namespace:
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
    return f"{section}={json.dumps({rest: value}, ensure_ascii=False, default=str)}"


def snakemake_arguments(
    target: str | None, options: argparse.Namespace, studies: Collection[str] = ()
) -> list[str]:
    # Snakemake keeps only the last --configfile and --config, so each is given once.
    arguments = []
    if not options.snakefile:
        arguments += ["--snakefile", str(workflow_root() / "Snakefile")]
    for name in options.profile:
        arguments += ["--profile", _profile(name)]
    if not (options.cores or options.profile or "SNAKEMAKE_PROFILE" in os.environ):
        arguments += ["--cores", "all"]
    given = {word.partition("=")[0] for word in options.others}
    if not (options.full_output or given & set(_ABOUT_OUTPUT)):
        arguments += ["--logger", "cfmimo"]
    if options.configfile:
        copies = (_plain_copy(path, options.directory) for path in options.configfile)
        arguments += ["--configfile", *copies]
    if options.config:
        arguments += ["--config", *map(_undotted, options.config)]
    further = list(takewhile(lambda word: not word.startswith("-"), options.others))
    targets = [rule for name in (target, *further) if name for rule in target_rules(name, studies)]
    return [*targets, *arguments, *options.others[len(further) :]]
