"""The metrics of the tables: what each is called, which stages it reads, and its formula."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from cfmimo.analysis.tables.statistics import mean
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import FloatArray
from cfmimo.model.link.bounds import spectral_efficiency

# These compare a study's first metric with its baseline, layout by layout.
PAIRED = ("ratio", "difference", "lead")


class Point(Protocol):
    """The settings that a metric may need besides the stages' arrays."""

    antennas: int
    block_symbols: int
    bandwidth_mhz: float | None
    ue_power_dbm: float | None
    pilot_power: float
    options: dict[str, dict[str, Any]]  # of declared metrics, by column


class Metric(NamedTuple):
    long_name: str
    units: str
    stages: tuple[str, ...]
    measure: Callable[..., Any]  # of the point, and of one layout of each stage
    quantile: float | None = None  # of all layouts' values together, in place of a mean
    lower_is_better: bool = False
    scale: str = "linear"  # of its axis in a figure
    needs: tuple[str, ...] = ()  # keys of `propagation` that must be set


def user_rates(point: Point, rates: Arrays) -> FloatArray:
    return rates["rate"]


def user_se(point: Point, rates: Arrays, dmrs: Arrays) -> FloatArray:
    """Each UE's spectral efficiency, with the pilots paid for."""
    return spectral_efficiency(rates["rate"], dmrs["pilots"], point.block_symbols)


def _user_throughput(point: Point, rates: Arrays, dmrs: Arrays) -> FloatArray:
    return (point.bandwidth_mhz or np.nan) * user_se(point, rates, dmrs)


def _sum_se(point: Point, rates: Arrays, dmrs: Arrays) -> float:
    return float(user_se(point, rates, dmrs).sum())


def _worst_se(point: Point, rates: Arrays, dmrs: Arrays) -> float:
    return float(user_se(point, rates, dmrs).min())


def _throughput_mbps(point: Point, rates: Arrays, dmrs: Arrays) -> float:
    return float(_user_throughput(point, rates, dmrs).sum())


def _outage_share(point: Point, dmrs: Arrays) -> float:
    return float(np.mean(~dmrs["serves"].any(axis=0)))


def _cluster_size(point: Point, dmrs: Arrays) -> float:
    sizes = dmrs["serves"].sum(axis=0)
    return float(mean(sizes[sizes > 0]))


def _collision_share(point: Point, srs: Arrays) -> float:
    subcarrier = srs["subcarrier"].astype(int)
    cell = subcarrier * subcarrier.shape[1] + np.arange(subcarrier.shape[1])
    return float(np.mean(np.bincount(cell.ravel())[cell] > 1))


def _mean_of(long_name: str, stage: str, variable: str, **traits: Any) -> Metric:
    """The mean of a stored variable over the pairs or UEs that it applies to."""

    def measure(point: Point, arrays: Arrays) -> float:
        return float(mean(arrays.get(variable, [])))

    return Metric(long_name, "1", (stage,), measure, **traits)


_SE, _BANDWIDTH = ("rates", "dmrs"), ("bandwidth_mhz",)
METRICS = {
    "sum_se": Metric("Sum SE", "bit/s/Hz", _SE, _sum_se),
    "pe": _mean_of("Mean PE", "efficiency", "pe"),
    "captured": _mean_of("Captured power", "efficiency", "captured"),
    "zero_share": _mean_of("Share with Ĥ = 0", "efficiency", "zero", lower_is_better=True),
    "pe_unprojected": _mean_of("Mean PE, unprojected", "efficiency", "pe_unprojected"),
    "captured_unprojected": _mean_of(
        "Captured power, unprojected", "efficiency", "captured_unprojected"
    ),
    "outage_share": Metric("Share in outage", "1", ("dmrs",), _outage_share, lower_is_better=True),
    "collision_share": Metric(
        "Share of SRS slots that collide", "1", ("srs",), _collision_share, lower_is_better=True
    ),
    "rate_p5": Metric("5th percentile of the rate", "bit/symbol", ("rates",), user_rates, 0.05),
    "rate_median": Metric("Median rate", "bit/symbol", ("rates",), user_rates, 0.5),
    "se_p5": Metric("5th percentile of the SE", "bit/s/Hz", _SE, user_se, 0.05),
    "se_median": Metric("Median SE", "bit/s/Hz", _SE, user_se, 0.5),
    "se_min": Metric("SE of the worst UE", "bit/s/Hz", _SE, _worst_se),
    "throughput_mbps": Metric("Throughput", "Mbit/s", _SE, _throughput_mbps, needs=_BANDWIDTH),
    "cluster_size": Metric("RUs that serve a UE", "1", ("dmrs",), _cluster_size),
    "nmse": _mean_of("Channel NMSE", "accuracy", "nmse", lower_is_better=True, scale="db"),
    "covariance_nmse": _mean_of(
        "Covariance NMSE", "accuracy", "covariance_nmse", lower_is_better=True, scale="db"
    ),
}
# The per-user quantities whose CDF a study can draw, by their name as its `x`.
DISTRIBUTIONS = {
    "rate": Metric("rate", "bit/symbol", ("rates",), user_rates),
    "se": Metric("SE", "bit/s/Hz", _SE, user_se),
    "throughput": Metric("throughput", "Mbit/s", _SE, _user_throughput, needs=_BANDWIDTH),
}
# Scripts find the other columns by position and studies name their axes freely. So, unless they
# are asked for, these stand last in a table and give way to an axis of the same name.
EXTRA_COLUMNS = (
    "se_p5",
    "se_median",
    "se_min",
    "throughput_mbps",
    "cluster_size",
    "nmse",
    "covariance_nmse",
    "lead",
)
