"""`cfmimo show`: what a dataset holds."""

import json
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from cfmimo.cli import delivered
from cfmimo.cli.options import picture_path, print_warnings
from cfmimo.errors import InputError
from cfmimo.io.variables import RAGGED
from cfmimo.pipeline.config.reading import flattened
from cfmimo.pipeline.datasets.opening import OTHER_OUTPUTS, opened
from cfmimo.pipeline.datasets.origins import NotFoundError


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


def _describe(dataset: xr.Dataset) -> None:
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
        name for name in attrs if name in ("seed", "code", "format_version") or "best_" in name
    ]
    print(", ".join(f"{name}: {attrs[name]}" for name in plain))


def _draw(
    file: Path, dataset: xr.Dataset, picture: Path, layout: int | None, pair: list[int] | None
) -> None:
    from cfmimo.analysis.plots.style import save, styled
    from cfmimo.cli.pictures import draw

    try:
        with styled():
            for warning in save(draw(file, dataset, layout, pair), picture):
                print(warning, file=sys.stderr)
    except NotFoundError as missing:
        raise InputError(f"{file}: drawing it needs {missing}.") from None
    print(f"Drew {picture}")


def main(
    file: Path, tidy: bool, plot: str | None, layout: int | None, pair: list[int] | None
) -> None:
    if file.is_file() and file.suffix.lower() in OTHER_OUTPUTS and plot is None:
        delivered.describe(file)
        return
    dataset, left_out = opened(file, tidy)
    print_warnings(left_out)
    _describe(dataset)
    if "pair" in dataset.dims:
        print(
            "These figures leave out the padding past pair_count. --tidy gives a form without it."
        )
    if plot is not None:
        name = file.resolve().name if file.is_dir() else file.stem
        picture = picture_path(plot, Path(f"{name}.png"), file)
        _draw(file, opened(file, tidy=False).dataset if tidy else dataset, picture, layout, pair)
