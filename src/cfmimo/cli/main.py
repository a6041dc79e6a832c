"""The `cfmimo` command. Each subcommand's module is imported only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from cfmimo import __version__
from cfmimo.errors import InputError
from cfmimo.pipeline.config.layers import add_layer_options

# Any other command is the `main` of the module with its name.
_FUNCTIONS = {"show": "datasets:show", "export": "datasets:export"}
_PICTURES = (".png", ".pdf")


def _add_estimate_options(estimate: argparse.ArgumentParser) -> None:
    estimate.add_argument("file", type=Path, help=".mat, .npy, .npz or NetCDF")
    estimate.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.nc")
    estimate.add_argument("--variable", help="which one, if the file holds several")
    estimate.add_argument("--axes", help="the order of the axes, such as antenna,slot,ue")
    estimate.add_argument("--lam", type=float, help="λ (default: from the matrices' size)")
    estimate.add_argument("--rank", type=int, help="the rank, if you know it")
    grid = estimate.add_argument_group(
        "covariances, from one RU's grid (slot, subcarrier, antenna)"
    )
    grid.add_argument("--hopping", metavar="FILE[:NAME]", help="the subcarriers (ue, slot)")
    grid.add_argument(
        "--count-from",
        type=int,
        metavar="N",
        help="the number of the grid's first subcarrier (default: 1 in a .mat file, else 0)",
    )
    grid.add_argument("--noise-power", type=float, help="of one sample (default: 1)")
    grid.add_argument("--rows", type=int, help="of a planar array (default: 1)")
    grid.add_argument("--spacing", type=float, help="of the antennas in wavelengths (default: 0.5)")
    grid.add_argument(
        "--calibrate", action="store_true", default=None, help="also find the antennas' phases"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cfmimo", description="Simulate cell-free wireless networks."
    )
    parser.add_argument("--version", action="version", version=f"cfmimo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    plot: dict[str, Any] = {
        "nargs": "?",
        "const": "",
        "metavar": "PICTURE",
        "help": "draw it as PNG or PDF",
    }
    command("init", "start a study folder").add_argument("folder", type=Path)

    run = command("run", "run the workflow in this folder")
    run.add_argument(
        "words",
        nargs="+",
        metavar="TARGET",
        help="figures, summary, studies, a study's or a stage's name, snapshots, report, verify "
        "or benchmark",
    )
    add_layer_options(run)
    run.add_argument(
        "--full-output", action="store_true", help="show Snakemake's own output, not the progress"
    )
    run.epilog = "Every other option goes to Snakemake, such as --cores, --profile and --dry-run."

    ls = command("ls", "list the stored datasets")
    ls.add_argument(
        "study",
        nargs="?",
        metavar="STUDY",
        help="list the folders of each point of this study, of summary, or of a figure such as "
        "sum_se; give it before the options",
    )
    add_layer_options(ls)
    prune = command("prune", "list the stored datasets that this config no longer uses")
    prune.add_argument("--delete", action="store_true", help="remove them")
    prune.add_argument(
        "--older", action="store_true", help="with --delete, remove older code's results too"
    )
    add_layer_options(prune)

    show = command("show", "summarise a dataset, or say where a figure's numbers are")
    export = command("export", "write a dataset as a MATLAB file")
    for reader in (show, export):
        reader.add_argument("file", type=Path, help="a file, or a folder that `ls` lists")
        reader.add_argument(
            "--tidy",
            action="store_true",
            help="without padding: pairs on (layout, ru, ue), and h, covariance or grid",
        )
    export.add_argument("output", type=Path, metavar="OUT.mat")
    show.add_argument("--plot", **plot)
    show.add_argument("--layout", type=int, help="the layout to draw (default: the file's first)")
    show.add_argument("--pair", type=int, nargs=2, metavar=("RU", "UE"), help="the pair to draw")

    estimate = command("estimate", "estimate subspaces from your own SRS snapshots")
    _add_estimate_options(estimate)
    estimate.add_argument("--plot", **plot)

    pack = command("pack", "gather all that one figure or study needs, for a co-author")
    pack.add_argument("target", help="a study's name, summary or figures")
    pack.add_argument("folder", type=Path, help="the new study folder")
    add_layer_options(pack)
    return parser


def _with_bare_plot(arguments: list[str]) -> list[str]:
    """Keep `--plot` from taking the input that follows it for a picture."""
    marked = list(arguments)
    for position, (argument, following) in enumerate(pairwise(arguments)):
        if argument == "--plot" and Path(following).exists() and not following.endswith(_PICTURES):
            marked[position] = "--plot="
    return marked


def _options(arguments: list[str]) -> dict[str, Any]:
    command, *words = arguments or [""]
    if command == "run" and words and not {"-h", "--help"} & set(words):
        return {"command": command, "words": words}  # most of them are Snakemake's to parse
    return vars(_parser().parse_args(_with_bare_plot(arguments)))


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(list(sys.argv[1:] if arguments is None else arguments))
    if hasattr(sys.stdout, "reconfigure"):  # λ must not crash a console that lacks it
        sys.stdout.reconfigure(errors="backslashreplace")
    command = options.pop("command")
    if command == "run":  # before NumPy is imported: the benchmark times one thread
        from cfmimo.pipeline.jobs.main import prepare_process

        prepare_process()
    function = _FUNCTIONS.get(command, f"{command}:main")
    try:
        return resolve_name(f"cfmimo.cli.{function}")(**options) or 0
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
