"""Every --configfile and --config of a command line is a layer of settings.

Snakemake itself keeps only the last of each option. Every command imports this module, so it
imports no library.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError

_REPEATED = (
    "{option} is given more than once, and Snakemake would drop {dropped}. "
    "List all of them after one {option}, or use `cfmimo run`."
)


def add_layer_options(parser: argparse.ArgumentParser, action: str = "extend") -> None:
    parser.add_argument(
        "--configfile",
        "--configfiles",
        action=action,
        nargs="+",
        default=[],
        type=Path,
        metavar="FILE",
        help="overlays; a later one wins, key by key",
    )
    parser.add_argument(
        "--config",
        "-C",
        action=action,
        nargs="*",
        default=[],
        metavar="KEY=VALUE",
        help="single settings, such as subspace.tol=1e-3; they win over every file",
    )


def _files_and_entries(workflow: Any) -> tuple[list[Path], list[str]]:
    settings = workflow.config_settings
    files, entries = settings.configfiles, settings.config_args or []
    if "snakemake" not in sys.argv[0]:  # a program that calls Snakemake's API has its own options
        return files, entries
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_layer_options(parser, "append")
    given = parser.parse_known_args()[0]
    dropped_files = list(chain(*given.configfile[:-1]))
    dropped_entries = list(chain(*given.config[:-1]))
    # A cluster's jobs get only what Snakemake kept, and --directory moves relative paths.
    on_cluster = workflow.resource_settings.nodes
    if dropped_files and (on_cluster or workflow.overwrite_workdir):
        raise InputError(_REPEATED.format(option="--configfile", dropped=dropped_files[0]))
    if dropped_entries and on_cluster:
        raise InputError(_REPEATED.format(option="--config", dropped=dropped_entries[0]))
    return [*dropped_files, *files], [*dropped_entries, *entries]


def workflow_layers(workflow: Any) -> Iterator[Path | dict[str, Any]]:
    """The overlays of a running Snakemake workflow, to be read by our own, stricter rules."""
    from cfmimo.pipeline.config.yaml_text import read_entry

    files, entries = _files_and_entries(workflow)
    yield from files
    yield from map(read_entry, entries)
