"""What `cfmimo show` says of a figure or a table that is no dataset."""

import shlex
from itertools import islice
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.pipeline.datasets.opening import OTHER_OUTPUTS
from cfmimo.pipeline.datasets.points import PAPER_FIGURES, study_name

_MOST_LINES = 12


def _print_start(file: Path) -> None:
    try:
        with file.open(encoding="utf-8-sig", errors="replace") as text:
            lines = list(islice(text, _MOST_LINES + 1))
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
    for line in lines[:_MOST_LINES]:
        print(" ", "".join(letter if letter.isprintable() else " " for letter in line.rstrip()))
    if len(lines) > _MOST_LINES:
        print("  and so on")


def describe(file: Path) -> None:
    """Say what the file is and, going by its name and place, where its numbers come from."""
    print(f"{file} is {OTHER_OUTPUTS[file.suffix.lower()]}, not a dataset.")
    is_table = file.suffix.lower() == ".csv"
    if is_table:
        _print_start(file)
    name, folder = study_name(file), file.resolve().parent.name
    if folder == "studies":
        tables = [file.with_name(name + suffix) for suffix in (".csv", ".cdf.csv", ".nc")]
    elif folder in ("figures", "tables") and name in (*PAPER_FIGURES, "summary"):
        tables = [file.resolve().parent.with_name("tables") / f"{name}.csv"]
    else:
        return
    if not is_table and (present := [str(table) for table in tables if table.is_file()]):
        print(f"Its numbers are in {', '.join(present)}.")
    print(f"`cfmimo ls {shlex.quote(name)}` lists the datasets behind each of its points.")
