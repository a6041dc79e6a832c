"""What several subcommands share."""

import sys
from collections.abc import Iterable
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import load_config
from cfmimo.pipeline.config.yaml_text import read_entry


def config_from(configfile: Iterable[Path], config: Iterable[str]) -> Config:
    """The config that Snakemake arrives at from the same options."""
    return load_config([*configfile, *map(read_entry, config)])


def check_output(output: Path, *others: Path) -> None:
    """Refuse, before any work, an output that is a folder or another of the command's files."""
    if output.is_dir():
        raise InputError(f"{output}: is a folder. Name a file.")
    for other in others:
        if output.resolve() == other.resolve():
            raise InputError(f"{output}: would overwrite {other}. Choose another name.")


def picture_path(plot: str, default: Path, *others: Path) -> Path:
    path = Path(plot) if plot else default
    if path.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--plot {path}: a picture's name must end in .png or .pdf.")
    check_output(path, *others)
    return path


def print_warnings(texts: Iterable[str]) -> None:
    for text in texts:
        print(f"warning: {text}", file=sys.stderr)
