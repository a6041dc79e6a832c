"""What a user's data file holds, what of it decides a result, and notes on how it was read."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from cfmimo.io.readers import plausibility
from cfmimo.io.readers.gains import read_gains
from cfmimo.io.readers.headings import plural
from cfmimo.io.readers.site_positions import Placement, Sites, place
from cfmimo.io.readers.sites import read_sites
from cfmimo.io.text import printable
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.user_files import FileSource


class UserData(NamedTuple):
    content: Any
    digest: str  # of just what decides a result
    summary: str  # one line that tells the user what was read, and what was not
    warnings: list[str]  # what makes no sense in it


# The content, its meaning as plain values, notes on how it was read, and warnings.
_Found = tuple[Any, Any, list[str], Iterable[str]]


def read_data(source: FileSource) -> UserData:
    """The readers of paths and samples are imported on use, since xarray loads slowly."""
    readers = {"sites": _sites, "gains": _gains, "paths": _paths, "samples": _samples}
    (content, meaning, notes, warnings), path = readers[source["kind"]](source), source["path"]
    summary = printable(f"Read {path}: {'; '.join(notes)}.")
    named = [printable(f"{path}: {text}") for text in warnings]
    return UserData(content, digest(meaning), summary, named)


def _placed_sites(source: FileSource) -> tuple[dict[str, Sites], Placement | None]:
    """The site files by kind, and the area that they share if it is not the config's.

    The `partner` of a source of sites is the other kind's file.
    """
    files, side_m = {}, source["side_m"]
    for kind in ("ru", "ue"):
        if file := source if kind == source["of"] else source["partner"]:
            key = f"network.{kind}_sites"
            files[kind] = read_sites(file["path"], side_m, file.get("stated"), key)
    return files, place(list(files.values()), side_m)


def _sites(source: FileSource) -> _Found:
    files, placed = _placed_sites(source)
    sites, kind = files[source["of"]], source["of"].upper()
    positions, side_m = sites.positions + 0.0, source["side_m"]
    content: dict[str, Any] = {"names": sites.names}
    notes = [plural(len(positions), kind), *sites.notes]
    if sites.heights is not None:
        content["heights"] = (sites.heights + 0.0).tolist()
    if placed:
        positions, side_m = placed.positions[0 if kind == "RU" else -1], placed.side_m
        content["area"] = {
            "side_m": side_m,
            "origin": placed.origin.tolist(),
            "projection": placed.projection,
        }
        is_configured = not source["partner"] and side_m == source["side_m"]
        side = f"network.side_m = {side_m:g} m" if is_configured else f"{side_m:g} m"
        notes.append(f"centred in a square of {side} that does not wrap")
    content["positions"] = positions.tolist()

    warnings = [*sites.warnings, *plausibility.tiny_spread(sites, positions, side_m)]
    if source.get("umi"):
        warnings += plausibility.heights_outside_umi(sites, kind)
        # The config's cautions cover the config's own area, and one of two files is enough.
        if placed and (kind == "RU" or not source["partner"]):
            corners = side_m * np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
            others = placed.positions[-1] if source["partner"] else corners
            warnings += plausibility.distances_outside_umi(positions, others)
    return content, content, notes, warnings


def _gains(source: FileSource) -> _Found:
    site_source = source["ru_sites"] or source["ue_sites"]
    files, placed = _placed_sites(site_source) if site_source else ({}, None)
    rus, ues = files.get("ru"), files.get("ue")
    gains = read_gains(
        source["path"],
        (rus.names or rus.labels) if rus else None,
        (ues.names or ues.labels) if ues else None,
        given=source.get("stated"),
        guessed=(bool(rus and rus.names_are_guessed), bool(ues and ues.names_are_guessed)),
        transmit_dbm=source.get("gains_transmit_dbm"),
        noise_dbm=source.get("gains_noise_dbm"),
    )
    positions = placed.positions if placed else [sites.positions for sites in files.values()]
    geometry = None
    if gains.beta_db.shape == tuple(map(len, positions)):
        side_m = None if placed else site_source["side_m"]
        geometry = plausibility.Geometry(positions[0], positions[1], side_m)
    advice = (
        "If it is a code for no link, state it, as in `missing: -1`. Otherwise check the column "
        "and kind of the values, the powers in propagation.gains_*_dbm, and the sites."
    )
    found = plausibility.of_gains(gains.beta_db, geometry, source["carrier_ghz"], advice)
    meaning = _array_meaning(gains.beta_db)
    return gains.beta_db, meaning, gains.notes, [*gains.warnings, *found]


def _paths(source: FileSource) -> _Found:
    from cfmimo.io.readers.paths import read_paths

    paths, notes = read_paths(source["path"])
    with np.errstate(divide="ignore"):
        beta_db = 10 * np.log10(paths["power"].sum(axis=2))
    geometry = plausibility.Geometry(paths["ru_xyz"], paths["ue_xyz"])
    advice = "Give `power` as a gain: the received power over the power that was sent."
    warnings = plausibility.of_gains(beta_db, geometry, source["carrier_ghz"], advice)
    meaning = {name: _array_meaning(values) for name, values in paths.items()}
    return paths, meaning, notes, warnings


def _samples(source: FileSource) -> _Found:
    from cfmimo.io.readers.samples import read_samples

    samples = read_samples(source["path"], **source.get("stated", {}))
    geometry = plausibility.Geometry(*samples.places.values()) if samples.places else None
    found = plausibility.of_samples(samples.beta_db, geometry, source.get("eligible_db", -np.inf))
    half, warnings = int(samples.kept[samples.usable].min()) // 2, [*samples.warnings, *found]
    for key, use in (("channel.realizations", "carry data"), ("srs.slots", "sound")):
        if (draws := source.get(key.partition(".")[2], 0)) > half:
            warnings.append(
                f"only {half} samples of a position can {use}, so the {draws} of {key} repeat "
                f"them with new phases. Set it to at most {half}."
            )
    return samples, samples.meaning, samples.notes, warnings


def _array_meaning(values: Any) -> list[Any]:
    return [values.shape, hashlib.sha256(values.tobytes()).hexdigest()]
