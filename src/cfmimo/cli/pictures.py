"""Gathering what `cfmimo show --plot` draws, from a dataset and those it was made from."""

import json
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cfmimo.analysis.plots import previews, style
from cfmimo.cli.options import print_warnings
from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.network.geometry import offsets
from cfmimo.pipeline.chunks import stored_layouts
from cfmimo.pipeline.datasets.stored import NotFoundError, Origin, StoredStage
from cfmimo.stages.layouts import pair_geometry


def _arrays(dataset: xr.Dataset, layout: int) -> Arrays:
    return {str(name): array.values for name, array in dataset.sel(layout=layout).items()}


def _origin(file: Path, layout: int) -> Origin:
    chunk = stored_layouts(file)[layout] if file.is_dir() else file
    return StoredStage({layout: chunk}).origin


def _upstream(file: Path, stage: str, layout: int) -> Arrays:
    return _arrays(_origin(file, layout).stage(stage).joined(), layout)


def _row(file: Path, arrays: Arrays, pair: list[int] | None) -> int:
    """The pair that is asked for, or else the one with the most outliers."""
    ru, ue = (arrays[name][: arrays["pair_count"]] for name in ("pair_ru", "pair_ue"))
    if not len(ru):
        raise InputError(f"{file}: this layout has no eligible pair.")
    if pair is None:
        return int(arrays["outlier"].sum(axis=1).argmax()) if "outlier" in arrays else 0
    if not len(rows := np.flatnonzero((ru == pair[0]) & (ue == pair[1]))):
        eligible = ", ".join(map(str, ue[ru == pair[0]])) or "none"
        raise InputError(
            f"--pair {pair[0]} {pair[1]}: not eligible. That RU's UEs are: {eligible}."
        )
    return int(rows[0])


def _pair_picture(file: Path, dataset: xr.Dataset, layout: int, pair: list[int] | None) -> Figure:
    from cfmimo.model.estimation.rpca import default_lam, estimate_stack
    from cfmimo.stages import observations
    from cfmimo.stages.streams import Streams

    arrays = _arrays(dataset, layout)
    row = _row(file, arrays, pair)
    if "snapshots" in arrays:
        y = arrays["snapshots"][row]
        found = estimate_stack(y[None], default_lam(*y.shape), None)
        basis, outlier = found.basis[0], found.outlier[0]
    else:  # the observations are not stored, but their stream gives them again
        origin = _origin(file, layout)
        of_source = origin.of_source()  # refuses if they came from a file of samples
        sounded = origin.stage("subspaces").sounded_stage
        inputs = (_upstream(file, stage, layout) for stage in ("fading", sounded, "srs"))
        threshold = json.loads(dataset.attrs["settings"])["threshold"]
        streams = Streams(int(dataset.attrs["seed"]), layout)
        y = observations.run(streams, *inputs, threshold=threshold, **of_source)["snapshots"][row]
        basis, outlier = arrays["basis"][row], arrays["outlier"][row]
    title = f"Layout {layout}, RU {arrays['pair_ru'][row]}, UE {arrays['pair_ue'][row]}"
    return previews.draw_snapshots(y, basis, outlier, title)


def _figure(file: Path, dataset: xr.Dataset, layout: int | None, pair: list[int] | None) -> Figure:
    stage = dataset.attrs.get("stage")
    if stage not in ("layouts", "dmrs", "srs", "observations", "subspaces"):
        return previews.draw_histograms(dataset)
    stored = dataset["layout"].values
    if (layout := int(stored[0]) if layout is None else layout) not in stored:
        raise InputError(f"--layout {layout}: {file} holds layouts {stored[0]} to {stored[-1]}.")
    if stage in ("observations", "subspaces"):
        return _pair_picture(file, dataset, layout, pair)
    arrays, title = _arrays(dataset, layout), f"Layout {layout}"
    places = arrays if stage == "layouts" else _upstream(file, "layouts", layout)
    if stage == "srs":
        return previews.draw_cells(
            places, arrays, json.loads(dataset.attrs["settings"])["subcarriers"], title
        )
    if stage == "layouts":
        return previews.draw_map(places, title)
    return previews.draw_clusters(places, arrays, offsets(*pair_geometry(places)), title)


def draw(
    file: Path, dataset: xr.Dataset, picture: Path, layout: int | None, pair: list[int] | None
) -> None:
    try:
        with style.styled():
            print_warnings(style.save(_figure(file, dataset, layout, pair), picture))
    except NotFoundError as missing:
        raise InputError(f"{file}: drawing it needs {missing}.") from None
