"""`cfmimo show` and `cfmimo export`: what a dataset holds, and a copy of it for MATLAB."""

import json
import shlex
from pathlib import Path

import numpy as np
import xarray as xr

from cfmimo.cli.options import check_output, picture_path, print_warnings
from cfmimo.errors import InputError, explaining
from cfmimo.io.matlab import write_mat
from cfmimo.io.text import printable
from cfmimo.io.variables import RAGGED
from cfmimo.pipeline.config.reading import flattened
from cfmimo.pipeline.datasets.opening import OTHER_OUTPUTS, opened
from cfmimo.pipeline.datasets.points import PAPER_FIGURES, study_name

_MOST_LINES = 12


def _print_start(file: Path) -> None:
    with explaining(f"{file}: cannot be read"):
        lines = file.read_text("utf-8-sig", "replace").splitlines()
    for line in lines[:_MOST_LINES]:
        print(" ", printable(line.rstrip()))
    if len(lines) > _MOST_LINES:
        print("  and so on")


def _describe_output(file: Path) -> None:
    """Say what the file is and, going by its name and place, where its numbers come from."""
    print(f"{file} is {OTHER_OUTPUTS[file.suffix.lower()]}, not a dataset.")
    is_table = file.suffix.lower() == ".csv"
    if is_table:
        _print_start(file)
    name, folder = study_name(file), file.resolve().parent
    if folder.name == "studies":
        tables = [file.with_name(name + suffix) for suffix in (".csv", ".cdf.csv", ".nc")]
    elif folder.name in ("figures", "tables") and name in (*PAPER_FIGURES, "summary"):
        tables = [folder.with_name("tables") / f"{name}.csv"]
    else:
        return
    if not is_table and (present := [str(table) for table in tables if table.is_file()]):
        print(f"Its numbers are in {', '.join(present)}.")
    print(f"`cfmimo ls {shlex.quote(name)}` lists the datasets behind each of its points.")


def _without_padding(dataset: xr.Dataset, name: str) -> np.ndarray:
    array = dataset[name]
    is_real = xr.ones_like(array, bool)
    for dim in RAGGED:
        if dim in array.dims and f"{dim}_count" in dataset:
            is_real = is_real & (dataset[dim] < dataset[f"{dim}_count"])
    return array.values[is_real.transpose(*array.dims).values]


def _summary(values: np.ndarray) -> str:
    if values.dtype.kind in "UO":
        return f"{len(values)} texts"
    values = values[~np.isnan(values)]
    if not values.size:
        return "empty"
    if values.dtype.kind == "b":
        return f"true in {values.mean():.1%}"
    if values.dtype.kind == "c":
        return f"complex, mean power {np.mean(abs(values) ** 2):.4g}"
    return f"{values.min():.4g} to {values.max():.4g}, mean {values.mean():.4g}"


def _describe_dataset(dataset: xr.Dataset) -> None:
    attrs = dataset.attrs
    print(f"{attrs.get('stage')}: {attrs.get('title')}")
    print("sizes:", ", ".join(f"{dim} {size}" for dim, size in dataset.sizes.items()))
    for name, array in dataset.items():
        units = array.attrs.get("units", "1")
        described = array.attrs.get("long_name", "") + ("" if units == "1" else f" [{units}]")
        dims = ", ".join(map(str, array.dims))
        summary = _summary(_without_padding(dataset, str(name)))
        print(f"  {name}({dims}): {described}; {summary}")
    for group in ("settings", "upstream", "user_functions", "versions"):
        if values := flattened(json.loads(attrs.get(group, "{}"))):
            values.pop("points", None)
            print(f"{group}:", " ".join(f"{k}={v}" for k, v in values.items() if v != {}))
    plain = [
        name
        for name in attrs
        if name in ("seed", "code", "format_version", "bound_used") or "best_" in name
    ]
    print(", ".join(f"{name}: {attrs[name]}" for name in plain))


def show(
    file: Path, tidy: bool, plot: str | None, layout: int | None, pair: list[int] | None
) -> None:
    if file.is_file() and file.suffix.lower() in OTHER_OUTPUTS and plot is None:
        _describe_output(file)
        return
    dataset, left_out = opened(file, tidy)
    print_warnings(left_out)
    _describe_dataset(dataset)
    if "pair" in dataset.dims:
        print(
            "These figures leave out the padding past pair_count. --tidy gives a form without it."
        )
    if plot is not None:
        from cfmimo.cli.pictures import draw  # Matplotlib loads slowly

        name = file.resolve().name if file.is_dir() else file.stem
        picture = picture_path(plot, Path(f"{name}.png"), file)
        draw(file, opened(file, tidy=False).dataset if tidy else dataset, picture, layout, pair)
        print(f"Drew {picture}")


def export(file: Path, output: Path, tidy: bool) -> None:
    if output.suffix.lower() != ".mat":
        raise InputError(f"{output}: the output's name must end in .mat.")
    check_output(output, file)
    dataset, left_out = opened(file, tidy)
    print_warnings(left_out)
    write_mat(dataset, output)
    print(f"Wrote {output}: {', '.join(map(str, dataset))}. Indices count from 0; see `info`.")
    if "pair" in dataset.dims:
        print("Each layout's pairs are padded past its pair_count. Add --tidy to avoid that.")
