"""Where the RUs and UEs are."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model import checks
from cfmimo.model.context import StepContext
from cfmimo.model.network.geometry import enclosing_square, grid_shape
from cfmimo.model.network.placement import PLACEMENTS
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.file_sources import path_source, site_sources
from cfmimo.stages.sample_file import has_samples, sample_file
from cfmimo.stages.streams import Streams

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

_MOST_COLUMNS_PER_ROW = 3
READS = ()
CHOICES = {"placement": PLACEMENTS}
VARIABLES = {
    "ru_position": Variable(("ru", "axis"), "f8", "RU position", "m"),
    "ue_position": Variable(("ue", "axis"), "f8", "UE position", "m"),
    "ru_name": Variable(("ru",), "U", "RU name from the site file"),
    "ue_name": Variable(("ue",), "U", "UE name from the site file"),
    "ru_height": Variable(("ru",), "f8", "RU height from the site or path file", "m"),
    "ue_height": Variable(("ue",), "f8", "UE height from the site or path file", "m"),
    "ue_index": Variable(("ue",), "i4", "which of the path or sample file's positions the UE has"),
    "origin": Variable(("axis",), "f8", "the area's corner in the coordinates of the files", "m"),
    "projection": Variable((), "U", "PROJ definition that took degrees to those coordinates"),
    "side": Variable((), "f8", "side of the square area", "m"),
    "wrap": Variable((), "bool", "whether the area is a torus"),
}
_PLACEMENT = Step(PLACEMENTS, "network.placement", "network.options")


def fixing_key(setup: Setup, count: str) -> str | None:
    """The key of the file that fixes how many "rus" or "ues" there are, if one does."""
    keys = [f"network.{count.removesuffix('s')}_sites", "propagation.gains"]
    if count == "rus" and setup["channel.model"] in ("paths", "samples"):
        keys.append(f"channel.{setup['channel.model']}")
    return next((key for key in keys if setup[key]), None)


def _check_ues(path: str, positions: int, ues: int, advice: str = "") -> None:
    if ues > positions:
        raise InputError(
            f"{path}: has {positions} UE positions, but network.ues = {ues}. "
            f"Set it to at most {positions}. {advice}".rstrip()
        )


def _check_placement(setup: Setup) -> None:
    placement, key = setup["network.placement"], fixing_key(setup, "rus")
    # A user's function may keep the sites of the RUs, and move only the UEs.
    if key and (placement == "grid" or key != "network.ru_sites"):
        raise InputError(f"network.placement: {placement} and {key} both fix the RUs. Keep one.")
    rus = setup["network.rus"]
    rows, columns = grid_shape(rus)
    if placement == "grid" and columns > _MOST_COLUMNS_PER_ROW * rows:
        root = math.isqrt(rus)
        raise InputError(
            f"network.placement: grid would set network.rus = {rus} as {rows} × {columns}, which "
            f"is far from square. The nearest squares are {root**2} and {(root + 1) ** 2}."
        )


def settings(setup: Setup) -> Settings:
    """`rus`, `ues` and a sample file's `antennas` here give every stage its `setup.size`."""
    found = setup.take("network.rus", "network.ues", "network.side_m", "network.wrap")
    found |= _PLACEMENT.settings(setup, "placement", "options")
    if "placement" in found:
        _check_placement(setup)
    if source := path_source(setup):
        paths, found["paths"] = setup.read(source)
        _check_ues(source["path"], len(paths["ue_xyz"]), found["ues"])
        side_m = _area(paths["ru_xyz"], paths["ue_xyz"])[1]
        return found | {"rus": len(paths["ru_xyz"]), "side_m": side_m, "wrap": False}
    if has_samples(setup):
        file, found["samples"] = sample_file(setup)
        _check_ues(str(file.path), len(file.usable), found["ues"], file.assumed_order)
        side_m = _area(**file.places)[1] if file.places else 1.0
        return found | {"rus": file.rus, "antennas": file.antennas, "side_m": side_m, "wrap": False}
    for count, (name, source) in zip(("rus", "ues"), site_sources(setup).items(), strict=True):
        if source:
            sites, found[name] = setup.read(source)
            found[count] = len(sites["positions"])
            if "area" in sites:
                found |= {"side_m": sites["area"]["side_m"], "wrap": False}
    return found


def label(setup: Setup) -> str:
    return f"L{setup.size.rus}_K{setup.size.ues}"


def run(
    streams: Streams,
    *,
    rus: int,
    ues: int,
    side_m: float,
    wrap: bool,
    placement: str | Callable[..., Any] = "uniform",
    options: Mapping[str, Any] | None = None,
    ru_sites: Arrays | None = None,
    ue_sites: Arrays | None = None,
    paths: Arrays | None = None,
    samples: "SampleFile | None" = None,
    antennas: int | None = None,
) -> Arrays:
    layout = {"side": np.array(side_m), "wrap": np.array(wrap)}
    if paths is not None:
        drawn = streams("ue positions").permutation(len(paths["ue_xyz"]))[:ues]
        return layout | _at_file_positions(paths["ru_xyz"], paths["ue_xyz"], drawn)
    if samples is not None:
        drawn = streams("ue positions").permutation(samples.usable)[:ues]
        if samples.places:
            return layout | _at_file_positions(**samples.places, drawn=drawn)
        unknown = {
            "ru_position": np.full((rus, 2), np.nan),
            "ue_position": np.full((ues, 2), np.nan),
        }
        return layout | unknown | {"ue_index": drawn}
    for kind, count, sites in (("ru", rus, ru_sites), ("ue", ues, ue_sites)):
        if sites is None:
            layout[f"{kind}_position"] = side_m * streams(f"{kind} positions").random((count, 2))
            continue
        area = sites.get("area", {})
        given = {
            f"{kind}_position": sites["positions"],
            f"{kind}_name": sites["names"],
            f"{kind}_height": sites.get("heights"),
            "origin": area.get("origin"),
            "projection": area.get("projection"),
        }
        layout |= {name: np.array(values) for name, values in given.items() if values}
    place = PLACEMENTS.function(placement, options)
    context = StepContext(rng=streams("placement"), side_m=side_m, wrap=wrap)
    placed = place(layout["ru_position"], layout["ue_position"], context)
    subject = f"{place.__name__} returned"
    if not isinstance(placed, tuple) or len(placed) != 2:
        raise InputError(f"{subject} no pair. It must return the RUs' and the UEs' positions.")
    return layout | {
        "ru_position": checks.finite(subject, checks.reals(subject, placed[0], ru=rus, axis=2)),
        "ue_position": checks.finite(subject, checks.reals(subject, placed[1], ue=ues, axis=2)),
    }


def _area(ru_xyz: Any, ue_xyz: Any) -> tuple[np.ndarray, float]:
    return enclosing_square(np.concatenate([ru_xyz, ue_xyz])[:, :2])


def _at_file_positions(ru_xyz: Any, ue_xyz: Any, drawn: np.ndarray) -> dict[str, np.ndarray]:
    origin, _ = _area(ru_xyz, ue_xyz)
    layout = {"origin": origin, "ue_index": drawn}
    for kind, xyz in (("ru", ru_xyz), ("ue", ue_xyz[drawn])):
        layout |= {f"{kind}_position": xyz[:, :2] - origin, f"{kind}_height": xyz[:, 2]}
    return layout


def pair_geometry(layouts: Arrays) -> tuple[np.ndarray, np.ndarray, float, bool]:
    """The arguments with which `geometry` measures from every RU to every UE."""
    side, wrap = float(layouts["side"]), bool(layouts["wrap"])
    return layouts["ru_position"], layouts["ue_position"], side, wrap


def positions(layouts: Arrays) -> dict[str, Any]:
    """The geometry, as every step's context holds it."""
    return dict(
        zip(("ru_position", "ue_position", "side_m", "wrap"), pair_geometry(layouts), strict=True)
    )


def heights(layouts: Arrays, ru_height_m: float, ue_height_m: float) -> tuple[Any, Any]:
    """The sites' own heights, as (ru, 1) and (1, ue), or else those given here."""
    return (
        layouts["ru_height"][:, None] if "ru_height" in layouts else ru_height_m,
        layouts["ue_height"][None, :] if "ue_height" in layouts else ue_height_m,
    )
