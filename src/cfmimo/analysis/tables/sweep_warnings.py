"""Warnings about a sweep's finished table, where its numbers may not mean what they seem to."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.analysis.metrics import METRICS, PAIRED
from cfmimo.analysis.tables.points import ScenarioResults
from cfmimo.analysis.tables.sweep import is_partly_defined

_MOST_NAMED = 3
_NO_SE = 1e-3  # bit/s/Hz, for the whole network
_ADVICE = (
    "propagation.snr_db is the transmit power over the noise, before the path loss: about 110 dB "
    "is usual."
)
_ROUNDING = 1e-12


def _named(labels: Mapping[Any, Any]) -> str:
    return ", ".join(f"{axis} = {label}" for axis, label in labels.items())


def _first_few(texts: list[str]) -> str:
    return "; ".join([*texts[:_MOST_NAMED], "…"] if len(texts) > _MOST_NAMED else texts)


def _places(is_affected: xr.DataArray) -> str:
    if is_affected.all():
        return "at every point"
    flags = is_affected.to_series()
    points = [_named(point) for point in flags[flags].index.to_frame().to_dict("records")]
    return f"at {len(points)} of {len(flags)} points ({_first_few(points)})"


def _outages(table: xr.Dataset) -> list[str]:
    """Points at which no UE gets a rate."""
    warnings, is_out = [], table["outage_share"] == 1
    if is_out.any():
        warnings.append(
            f"every UE is in outage {_places(is_out)}, so all rates there are 0. {_ADVICE}"
        )
    # Cluster rules without a threshold serve even UEs that no RU can hear.
    if "sum_se" in table and (is_faint := (table["sum_se"] < _NO_SE) & ~is_out).any():
        warnings.append(f"all rates are next to 0 {_places(is_faint)}. {_ADVICE}")
    return warnings


def _is_idle(table: xr.Dataset, axis: str) -> bool:
    """Whether every mean is the same at all values of the axis, on each line and panel."""
    return all(
        np.allclose(means, means.isel({axis: [0]}), _ROUNDING, atol=0, equal_nan=True)
        for name, means in table.items()
        if f"{name}_ci95" in table
    )


def _keys_varied(points: Sequence[ScenarioResults], axis: str) -> list[str]:
    """The settings that differ between the first point and the others along the axis."""
    first = points[0]
    along = [p for p in points if p.labels | {axis: first.labels[axis]} == first.labels]
    keys = {key for point in along for key in point.columns}
    return sorted(key for key in keys if len({point.columns.get(key) for point in along}) > 1)


def _idle_axes(table: xr.Dataset, points: Sequence[ScenarioResults]) -> Iterator[str]:
    """The numbers show both a key that nothing reads, and one that is read to no effect."""
    for axis in points[0].labels:
        if table.sizes[axis] > 1 and _is_idle(table, axis):
            keys = ", ".join(_keys_varied(points, axis))
            named = axis if keys in ("", axis) else f"{axis} ({keys})"
            yield (
                f"the axis {named} changes no result: all its values give the same numbers. "
                "Check that it applies to the chosen models, schemes and metrics, or drop it."
            )


def _undefined_layouts(
    table: xr.Dataset, points: Sequence[ScenarioResults], asked: Sequence[str]
) -> Iterator[str]:
    for name in asked:
        if name not in PAIRED and (column := f"{name}_layouts") in table.data_vars:
            counts = table[column]
            layouts = np.reshape([point.layouts for point in points], counts.shape)
            is_partial = is_partly_defined(counts, layouts)
            yield (
                f"{name} is NaN on some layouts {_places(is_partial)}, so a mean rests on as few "
                f"as {counts.where(is_partial).min():.0f}. The column {column} has each count."
            )


def _shares_of_levels(table: xr.Dataset, asked: Sequence[str]) -> Iterator[str]:
    """A share of a level in dB changes with its reference, such as 1 mW or 1 W."""
    name, metric = asked[0], table[asked[0]]
    is_level = metric.attrs["units"].startswith("dB") or name.lower().endswith(("_db", "_dbm"))
    shares = [column for column in asked if column in ("ratio", "lead")]
    if shares and (is_level or (metric < 0).any()):
        yield (
            f"{name} is {'in dB' if is_level else 'negative at some points'}, so a share of it "
            f"says little. Use difference in place of {' and '.join(shares)}, or a metric that is "
            "linear and positive."
        )


def _unlike_bounds(
    points: Sequence[ScenarioResults], asked: Sequence[str], axis: str, baselines: Sequence[str]
) -> Iterator[str]:
    """Comparisons across bounds that the study did not ask for by name."""
    paired = [column for column in asked if column in PAIRED]
    if not paired or (asked[0] in METRICS and "rates" not in METRICS[asked[0]].stages):
        return
    pairs = [
        f"{_named(point.labels)} ({point.bound_used}) with {base.labels[axis]} ({base.bound_used})"
        for base in points
        if str(base.labels[axis]) in baselines
        for point in points
        if point.bound == base.bound and point.bound_used != base.bound_used
        if point.labels | {axis: base.labels[axis]} == base.labels
    ]
    if pairs:
        yield (
            f"the same rates.bound gives different bounds, so {paired[0]} compares "
            f"{_first_few(pairs)}. For one bound, set rates.bound: hardening or genie, in a "
            "study under its overrides."
        )


def sweep_warnings(
    table: xr.Dataset,
    points: Sequence[ScenarioResults],
    name: str,
    asked: Sequence[str],
    compared: str,
    baselines: Sequence[str],
) -> list[str]:
    """`name` is the table's, and `asked` are the columns that its study lists as `metric`.

    `baselines` are labels of the axis `compared`.
    """
    found = [*_undefined_layouts(table, points, asked), *_shares_of_levels(table, asked)]
    found += _unlike_bounds(points, asked, compared, baselines)
    if not (table["outage_share"] == 1).all():  # which would explain any idle axis
        found += _idle_axes(table, points)
    return [*_outages(table), *(f"{name}: {text}" for text in found)]
