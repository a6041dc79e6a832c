"""The table of a sweep: each metric at each point, and its paired comparison with a baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.analysis.declared_metrics import declared_metric
from cfmimo.analysis.metrics import EXTRA_COLUMNS, METRICS, PAIRED, Metric
from cfmimo.analysis.tables.columns import cells, column, estimate, with_bounds
from cfmimo.analysis.tables.points import ScenarioResults, sweep_axes
from cfmimo.analysis.tables.statistics import count, mean, ratio
from cfmimo.model.arrays import FloatArray

Axes = Mapping[str, Sequence[Any]]
Columns = dict[str, xr.Variable]

_BEST = {"best_pilots": "τ_p that the search chose", "best_lam": "λ that the search chose"}


def _samples(points: Sequence[ScenarioResults], name: str, metric: Metric) -> FloatArray:
    """(point, layout), with NaN where a point lacks the metric or has fewer layouts."""
    samples = np.full((len(points), max(point.layouts for point in points)), np.nan)
    for row, point in zip(samples, points, strict=True):
        if point.has(*metric.stages):
            values = point.metric(name) if name in METRICS else point.declared_metric(metric)
            row[: point.layouts] = values
    return samples


def _metric_columns(name: str, metric: Metric, dims: list[str], samples: FloatArray) -> Columns:
    columns = estimate(name, dims, samples, metric.long_name, metric.units)
    if metric.quantile is None:
        long_name = f"{metric.long_name} of each layout"
        columns[f"{name}_each"] = column([*dims, "layout"], samples, long_name, metric.units)
    return columns


def _paired_columns(
    samples: FloatArray, metric: Metric, axes: Axes, axis: str, baselines: list[str]
) -> tuple[Columns, FloatArray]:
    """Each point against the baseline line, or against the best of several there.

    Also gives the difference on each layout.
    """
    dims, along = list(axes), list(axes).index(axis)
    labels = [str(label) for label in axes[axis]]
    candidates = np.take(samples, [labels.index(label) for label in baselines], along)
    merit = -mean(candidates) if metric.lower_is_better else mean(candidates)
    best = np.where(np.isnan(merit), -np.inf, merit).argmax(along, keepdims=True)
    reference = np.take_along_axis(candidates, best[..., None], along)

    name = baselines[0] if len(baselines) == 1 else "the best baseline"
    lead = "Excess" if metric.lower_is_better else "Lead"
    shares, differences = ratio(samples, reference), samples - reference
    # Against a negative baseline, the larger value has the smaller share, and still leads.
    is_negative = mean(np.where(np.isnan(differences), np.nan, reference))[..., None] < 0
    leads = 100 * np.where(is_negative, 1 - shares, shares - 1)
    columns = {
        **estimate("ratio", dims, shares, f"Share of {name}"),
        **estimate("difference", dims, differences, f"Difference from {name}", metric.units),
        **estimate("lead", dims, leads, f"{lead} over {name}", "%"),
    }
    if len(baselines) == 1:
        for variable in columns.values():  # lets a figure call the baseline as its legend does
            variable.attrs |= {"baseline_axis": axis, "baseline": name}
    else:
        chosen = np.broadcast_to(np.array(baselines)[best], samples.shape[:-1])
        columns["baseline"] = column(dims, chosen, "the baseline that is best here")
    return columns, differences


def is_partly_defined(counts: Any, layouts: Any) -> Any:
    """Whether a point has a metric on some of its layouts, but not on all."""
    return (counts > 0) & (counts < layouts)


def _count_columns(samples: Mapping[str, FloatArray], axes: Axes) -> Columns:
    return {
        f"{name}_layouts": column(list(axes), count(values), f"layouts behind the mean of {name}")
        for name, values in samples.items()
        if not {name, f"{name}_layouts"} & set(axes)
    }


def _facts(points: Sequence[ScenarioResults]) -> dict[str, tuple[str, list[Any]]]:
    """What is known of each point besides its metrics: (long name, values) by column."""
    facts: dict[str, tuple[str, list[Any]]] = {"layouts": ("layouts", [p.layouts for p in points])}
    labels = [[point.labels[axis] for point in points] for axis in points[0].labels]
    for key in sorted({key for point in points for key in point.columns}):
        if (values := [point.columns.get(key) for point in points]) not in labels:
            facts[key] = f"the setting {key}", values
    chosen = [point.best() for point in points]
    facts |= {key: (text, [best.get(key) for best in chosen]) for key, text in _BEST.items()}
    missed = [
        point.each(lambda pairs: np.sum(pairs.get("missed", np.nan)), "subspaces").sum()
        if point.has("subspaces")
        else None
        for point in points
    ]
    facts["missed"] = "problems that missed their duality gap", missed
    loudest = [
        point.each(lambda rates: rates["ru_power"].max(), "rates").mean()
        if point.is_downlink
        else None
        for point in points
    ]
    facts["largest_ru_power"] = "mean over layouts of the largest RU power, in UE powers", loudest
    return {key: fact for key, fact in facts.items() if any(v is not None for v in fact[1])}


def _in_order(columns: Columns, asked: list[str], axes: Axes) -> Columns:
    """The metrics that were asked for come first, and the extra ones last."""
    extra: list[str] = []
    for name in EXTRA_COLUMNS:
        keys = [key for key in (name, f"{name}_ci95", f"{name}_each") if key in columns]
        if name in axes:
            columns = {key: columns[key] for key in columns if key not in keys}
        elif name not in asked:
            extra += keys
    usual = [key for key in columns if key not in extra]
    order = [asked[0], f"{asked[0]}_ci95", *asked, *usual, *extra]
    return {key: columns[key] for key in order if key not in axes}


def tabulate(
    points: Sequence[ScenarioResults],
    *,
    metrics: list[str],
    declared: Mapping[str, Mapping[str, Any]],
    compared: str,
    baselines: list[str],
) -> xr.Dataset:
    """`metrics` are those asked for, and `declared` describes the declared ones among them.

    The first is compared with `baselines`, which are labels of the axis `compared`. The table
    also has every other metric that the points' stages allow. A metric that is NaN on some of a
    point's layouts gets a further column, which counts the others.
    """
    axes, metrics = sweep_axes(points), [name for name in metrics if name not in PAIRED]
    dims, shape = list(axes), [len(labels) for labels in axes.values()]
    known = METRICS | {name: declared_metric(name, **facts) for name, facts in declared.items()}
    columns: Columns = {}
    samples = {}
    for name in dict.fromkeys([*metrics, *METRICS]):
        values = _samples(points, name, known[name]).reshape(*shape, -1)
        is_read = any(point.has(*known[name].stages) for point in points)
        is_void = name in EXTRA_COLUMNS and np.isnan(values).all()
        if name in metrics or (is_read and not is_void):
            samples[name] = values
            columns |= _metric_columns(name, known[name], dims, values)

    first = metrics[0]
    paired, differences = _paired_columns(samples[first], known[first], axes, compared, baselines)
    columns |= paired
    for key, (long_name, facts) in _facts(points).items():
        columns[key] = column(dims, cells(facts).reshape(shape), long_name)

    layouts = np.reshape([point.layouts for point in points], shape)
    partial = {
        name: values
        for name, values in samples.items()
        if is_partly_defined(count(values), layouts).any()
    }
    if first in partial:
        partial |= dict.fromkeys(PAIRED, differences)
    columns = _in_order(columns, metrics, axes) | _count_columns(partial, axes)

    coords = {axis: column(axis, cells(labels), axis) for axis, labels in axes.items()}
    title = "Means over layouts at each point of a sweep."
    table = xr.Dataset(columns, coords, {"title": title})
    return with_bounds(table, dims, [point.bound_used for point in points])
