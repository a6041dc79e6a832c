"""The tidy form of a stage: no padding, names for indices, and quantities for their factors."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from cfmimo.errors import InputError
from cfmimo.io.netcdf import index_attrs, with_indices
from cfmimo.io.variables import RAGGED, Arrays, Variable
from cfmimo.model.arrays import ComplexArray, hermitian
from cfmimo.model.link.bounds import spectral_efficiency
from cfmimo.model.sounding.grid import along_sequences
from cfmimo.pipeline.datasets.stored import History, NotFoundError, Origin, StageResult
from cfmimo.stages.channels import channel_source
from cfmimo.stages.fading import gain
from cfmimo.stages.observations import Sounding
from cfmimo.stages.scattering import covariance_roots, true_means
from cfmimo.stages.streams import Streams

NO_VALUE = complex(np.nan, np.nan)
# A container's limit, under either version of Linux's control groups.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SE = {"long_name": "spectral efficiency (1 − τ_p/T)·rate", "units": "bit/s/Hz"}
_BOOKKEEPING = ("pair", "pair_ru", "pair_ue", *(f"{dim}_count" for dim in RAGGED))


def _layouts(
    stored: StageResult, origin: Origin, *stages: str
) -> Iterator[tuple[Streams, list[Arrays]]]:
    """Each layout's random streams, and its arrays of the given stages."""
    readers = [origin.stage(name).each_layout() for name in stages]
    for layout, *arrays in zip(stored.layouts, *readers, strict=True):
        yield Streams(int(stored.attrs["seed"]), layout), arrays


def _covariances(stored: StageResult, origin: Origin) -> Iterator[ComplexArray]:
    for _, (fading, scattering) in _layouts(stored, origin, "fading", stored.stage):
        roots = covariance_roots(scattering, gain(fading), ...)
        yield roots @ hermitian(roots)


def _means(stored: StageResult, origin: Origin) -> Iterator[ComplexArray]:
    for _, (fading, scattering) in _layouts(stored, origin, "fading", stored.stage):
        yield true_means(scattering, gain(fading))


def _channels(stored: StageResult, origin: Origin) -> Iterator[ComplexArray]:
    if "samples" in stored.history["channels"]:  # these have no factors, so h itself is stored
        yield from (channels["h"][:] for channels in stored.each_layout())
        return
    realizations = stored.history["channels"]["realizations"]
    for streams, (fading, scattering) in _layouts(stored, origin, "fading", "scattering"):
        source = channel_source(streams, fading, scattering, **origin.of_source())
        yield np.concatenate([batch.astype(np.complex64) for batch in source.data(realizations)])


def _grids(stored: StageResult, origin: Origin) -> Iterator[ComplexArray]:
    threshold, of_source = stored.history["observations"]["threshold"], origin.of_source()
    slots, subcarriers = (stored.history["srs"][name] for name in ("slots", "subcarriers"))
    stages = "fading", stored.sounded_stage, "srs", "observations"
    for streams, (fading, scattering, srs, observed) in _layouts(stored, origin, *stages):
        shape = len(fading["beta_db"]), slots, subcarriers, int(scattering["antennas"])
        grids = np.full(shape, NO_VALUE, np.complex64)
        sounding = Sounding(streams, fading, scattering, srs, threshold, **of_source)
        for ru, ues, grid in sounding.grids():
            drawn = along_sequences(grid, srs["subcarrier"][ues])
            _check_same(drawn, observed["snapshots"][observed["pair_ru"] == ru])
            grids[ru, :, : grid.shape[1]] = grid  # it ends at the last subcarrier in use
        yield grids


def _check_same(drawn: ComplexArray, snapshots: ComplexArray) -> None:
    """Another version of NumPy or cfmimo may draw other numbers from the same stream."""
    is_same = drawn.shape == snapshots.shape and np.allclose(
        drawn, snapshots, rtol=0, atol=1e-4 * abs(drawn).max()
    )
    if not is_same:
        raise NotFoundError("the code that drew its snapshots. Run `cfmimo run observations` again")


class Quantity(NamedTuple):
    name: str
    variable: Variable
    each_layout: Callable[[StageResult, Origin], Iterator[ComplexArray]]
    replaces_stored: bool = False  # the stage stores nothing else of use


_PAIR = "ru", "ue"
_COVARIANCE = Variable(
    (*_PAIR, "antenna", "antenna2"), "c16", "true covariance E[hhᴴ] at unit noise"
)
_MEAN = Variable((*_PAIR, "antenna"), "c16", "Rician mean at unit noise, but for its phase")
_CHANNEL = Variable(("realization", *_PAIR, "antenna"), "c8", "channel at unit noise")
_GRID = Variable(("ru", "slot", "subcarrier", "antenna"), "c8", "SRS grid at unit noise")
_STATISTICS = [Quantity("covariance", _COVARIANCE, _covariances), Quantity("mean", _MEAN, _means)]
QUANTITIES: Mapping[str, list[Quantity]] = {
    "scattering": _STATISTICS,
    "past_scattering": _STATISTICS,
    "channels": [Quantity("h", _CHANNEL, _channels, replaces_stored=True)],
    "observations": [Quantity("grid", _GRID, _grids)],
}


def machine_bytes() -> int:
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _LIMIT_FILES:
        with suppress(OSError, ValueError):  # there is none, or it says "max"
            limits.append(int(Path(file).read_text()))
    return int(min(limits))


def layout_bytes(stage: str, history: History) -> int:
    """The size of one tidy layout's large variables, as far as the settings tell it."""
    if stage not in (*QUANTITIES, "subspaces", "estimates"):
        return 0
    rus, antennas = history["layouts"]["rus"], history.get("scattering", history[stage])["antennas"]
    pairs = rus * history["layouts"]["ues"]
    covariances = 16 * pairs * antennas**2
    if stage in ("scattering", "past_scattering"):
        return int(covariances + 16 * pairs * antennas)
    if stage in ("channels", "estimates"):
        return int(8 * history["channels"]["realizations"] * pairs * antennas)
    slots, subcarriers = history["srs"]["slots"], history["srs"]["subcarriers"]
    if stage == "observations":
        return int(8 * (pairs + rus * subcarriers) * antennas * slots)
    estimates = pairs * (12 * antennas + 4 * slots)
    return int(estimates + (covariances if history["subspaces"].get("covariances") else 0))


def check_fits(stage: str, layouts: int, bytes_a_layout: float) -> None:
    """Half of the memory is left for the stored form, and for the first thing done with it."""
    memory = machine_bytes()
    if layouts * bytes_a_layout <= memory / 2:
        return
    if fitting := int(memory / 2 / bytes_a_layout):
        advice = f"Call `load_stage` or `simulate` with `layouts` of at most {fitting}."
    elif stage in ("channels", "estimates"):
        advice = "Even one layout is too large: lower channel.realizations."
    else:
        advice = "Even one layout is too large: leave out `tidy`, or shrink the network."
    raise InputError(
        f"The tidy form of {stage} would take {layouts * bytes_a_layout / 1e9:,.1f} GB, more than "
        f"half of this machine's {memory / 1e9:,.1f} GB of memory. {advice}"
    )


class Opened(NamedTuple):
    dataset: xr.Dataset
    warnings: list[str]  # what had to be left out, and why


def tidy_form(stored: StageResult, origin: Origin) -> Opened:
    check_fits(stored.stage, len(stored.layouts), layout_bytes(stored.stage, stored.history))
    warnings = []
    try:
        dataset = _with_quantities(stored, origin)
    except NotFoundError as missing:
        name = QUANTITIES[stored.stage][0].name
        warnings.append(f"`{name}` is left out, since it needs {missing}.")
        dataset = stored.joined()
    if "pair" in dataset.dims:
        dataset = _without_pair_list(dataset, stored)
    if "rank" in dataset:  # `dataset.rank` is a method of xarray
        dataset = dataset.rename_vars(rank="subspace_rank")
    if stored.stage == "rates" and origin.block_symbols:
        pilots = stored.history["dmrs"]["pilots"]
        if pilots == "best":
            pilots = origin.stage("dmrs").attrs["best_pilots"]
        se = spectral_efficiency(dataset["rate"].values, pilots, origin.block_symbols)
        dataset["se"] = ("layout", "ue"), se, _SE
    dataset = with_indices(dataset)
    try:
        dataset = _with_names(dataset, stored, origin)
    except NotFoundError as missing:
        warnings.append(f"sites go by number, since a name needs {missing}.")
    dataset.attrs.pop("padding", None)
    return Opened(dataset.assign_attrs(form="tidy"), warnings)


def _with_quantities(stored: StageResult, origin: Origin) -> xr.Dataset:
    if not (quantities := QUANTITIES.get(stored.stage)):
        return stored.joined()
    computed = {each.name: _all_layouts(each, stored, origin) for each in quantities}
    if quantities[0].replaces_stored:
        layouts = "layout", np.array(list(stored.layouts), np.int32), index_attrs("layout")
        dataset = xr.Dataset(coords={"layout": layouts}, attrs=dict(stored.attrs))
    else:
        dataset = stored.joined()
    if "fading" not in stored.history:  # the gains are now part of the result, and of its record
        upstream = {**origin.stage("fading").history, **json.loads(stored.attrs["upstream"])}
        dataset.attrs["upstream"] = json.dumps(upstream)
    return dataset.assign(computed)


def _all_layouts(quantity: Quantity, stored: StageResult, origin: Origin) -> xr.Variable:
    described, values = quantity.variable, np.empty(0)
    for position, layout in enumerate(quantity.each_layout(stored, origin)):
        if position == 0:
            values = np.empty((len(stored.layouts), *layout.shape), described.dtype)
        values[position] = layout
    attrs = {"long_name": described.long_name, "units": described.units}
    return xr.Variable(("layout", *described.dims), values, attrs)


def _without_pair_list(dataset: xr.Dataset, stored: StageResult) -> xr.Dataset:
    """Each variable of the pair list on (layout, ru, ue), with NaN where there is no pair."""
    network = stored.history["layouts"]["rus"], stored.history["layouts"]["ues"]
    dataset = dataset.set_coords(["pair_ru", "pair_ue"])
    listed = {name: array for name, array in dataset.items() if "pair" in array.dims}
    # Truth values and integers become reals, which can be NaN.
    dtypes = {name: np.result_type(array.dtype, np.float32) for name, array in listed.items()}
    pair_bytes = sum(math.prod(listed[name].shape[2:]) * dtypes[name].itemsize for name in listed)
    check_fits(stored.stage, len(stored.layouts), math.prod(network) * pair_bytes)

    layout, row = np.nonzero(dataset["pair_ru"].values >= 0)
    ru, ue = dataset["pair_ru"].values[layout, row], dataset["pair_ue"].values[layout, row]
    spread = {}
    for name, array in listed.items():
        shape, dtype = (len(stored.layouts), *network, *array.shape[2:]), dtypes[name]
        values = np.full(shape, NO_VALUE if dtype.kind == "c" else np.nan, dtype)
        values[layout, ru, ue] = array.values[layout, row]
        spread[name] = xr.Variable(("layout", "ru", "ue", *array.dims[2:]), values, array.attrs)
    return dataset.assign(spread).drop_vars(_BOOKKEEPING, errors="ignore")


def _with_names(dataset: xr.Dataset, stored: StageResult, origin: Origin) -> xr.Dataset:
    """Label RUs and UEs by the names in their site files, which all layouts share."""
    for dim in ("ru", "ue"):
        if dim not in dataset.dims or f"{dim}_sites" not in stored.history["layouts"]:
            continue
        sites = origin.stage("layouts").joined()
        if (variable := f"{dim}_name") in sites:
            names = dim, sites[variable].values[0].astype(str), sites[variable].attrs
            dataset = dataset.drop_vars(variable, errors="ignore")
            dataset = dataset.assign_coords({dim: names, variable: names})
            if (second := f"{dim}2") in dataset.dims:
                dataset = dataset.assign_coords({second: (second, *names[1:])})
    return dataset
