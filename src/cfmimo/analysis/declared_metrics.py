"""Metrics that are declared functions from one layout's results to a number: ours and users'."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfmimo.analysis.metrics import Metric, Point, user_se
from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import BoolArray, FloatArray, IntArray, read_only
from cfmimo.model.choices import Choices, declare
from cfmimo.stages.fading import gain

RESULT_STAGES = ("layouts", "fading", "dmrs", "rates")


class LayoutResults(NamedTuple):
    """What such a metric is given. The arrays are read-only."""

    se: FloatArray  # (ue) in bit/s/Hz, with the pilots paid for
    rate: FloatArray  # (ue) in bit/symbol
    serves: BoolArray  # (ru, ue)
    pilot: IntArray  # (ue) from 0, or -1 for a silent UE
    gain: FloatArray  # (ru, ue), SNR·β
    ue_power: FloatArray | None  # (ue) as a share of the full power; None in the downlink
    ru_power: FloatArray | None  # (ru) in UE powers; None in the uplink
    ru_position: FloatArray  # (ru, 2) in m
    ue_position: FloatArray  # (ue, 2) in m
    antennas: int
    pilots: int
    block_symbols: int
    bandwidth_mhz: float | None
    ue_power_dbm: float | None  # a UE's full power
    pilot_power: float  # in UE powers


def _results(
    point: Point, layouts: Arrays, fading: Arrays, dmrs: Arrays, rates: Arrays
) -> LayoutResults:
    is_downlink, full_power = "ru_power" in rates, dmrs["serves"].any(axis=0).astype(float)
    return LayoutResults(
        se=read_only(user_se(point, rates, dmrs)),
        rate=read_only(rates["rate"]),
        serves=read_only(dmrs["serves"]),
        pilot=read_only(dmrs["pilot"]),
        gain=read_only(gain(fading)),
        ue_power=None if is_downlink else read_only(rates.get("ue_power", full_power)),
        ru_power=read_only(rates["ru_power"]) if is_downlink else None,
        ru_position=read_only(layouts["ru_position"]),
        ue_position=read_only(layouts["ue_position"]),
        antennas=point.antennas,
        pilots=int(dmrs["pilots"]),
        block_symbols=point.block_symbols,
        bandwidth_mhz=point.bandwidth_mhz,
        ue_power_dbm=point.ue_power_dbm,
        pilot_power=point.pilot_power,
    )


def _number(name: str, returned: Any) -> float:
    if isinstance(returned, np.ndarray | np.generic) and returned.ndim == 0:
        returned = returned.item()
    if isinstance(returned, int | float) and not math.isinf(returned):
        return float(returned)
    if isinstance(returned, np.ndarray):
        found = f"an array of shape {returned.shape}"
    else:
        found = (
            str(returned) if isinstance(returned, float | None) else f"a {type(returned).__name__}"
        )
    raise InputError(
        f"{name} returned {found}. A metric must return one finite real number for a layout, or "
        "NaN where it is undefined."
    )


def declared_metric(
    column: str, function: str | Callable[..., Any], name: str, unit: str, better: str
) -> Metric:
    def measure(point: Point, *stages: Arrays) -> float:
        chosen = DECLARED_METRICS.function(function, point.options[column])
        return _number(chosen.__name__, chosen(_results(point, *stages)))

    return Metric(name, unit, RESULT_STAGES, measure, lower_is_better=better == "lower")


@declare(name="Fronthaul traffic", unit="Mbit/s", better="lower", needs="bandwidth_mhz")
def fronthaul_mbps(results: Any) -> float:
    """The throughputs of the UEs that each RU serves, added up over all RUs."""
    return results.bandwidth_mhz * (results.serves @ results.se).sum()


@declare(
    name="Energy efficiency",
    unit="Mbit/J",
    better="higher",
    needs=("bandwidth_mhz", "ue_power_dbm"),
)
def energy_efficiency(
    results: Any,
    *,
    amplifier_efficiency: float = 0.4,
    ue_circuit_w: float = 0.1,
    antenna_circuit_w: float = 0.2,
    fronthaul_w: float = 0.825,
    traffic_w_per_gbps: float = 0.25,
) -> float:
    """The network's throughput over the power that it consumes. NaN if no UE is served.

    Served UEs send pilots in both links. The data symbols are sent by the UEs or by the RUs.
    """
    costs = ue_circuit_w, antenna_circuit_w, fronthaul_w, traffic_w_per_gbps
    if not 0 < amplifier_efficiency <= 1 or min(costs) < 0:
        raise InputError(
            "metric_options: energy_efficiency needs an amplifier_efficiency above 0 and at most "
            "1, and powers of at least 0."
        )
    ues, rus = results.serves.any(axis=0).sum(), results.serves.any(axis=1).sum()
    if not ues:
        return math.nan
    pilot_share = results.pilots / results.block_symbols
    data_powers = results.ru_power if results.ue_power is None else results.ue_power
    sent = pilot_share * ues * results.pilot_power + (1 - pilot_share) * data_powers.sum()
    radiated_w = sent * 10 ** (results.ue_power_dbm / 10) / 1000
    consumed_w = (
        radiated_w / amplifier_efficiency
        + ues * ue_circuit_w
        + rus * (results.antennas * antenna_circuit_w + fronthaul_w)
        + traffic_w_per_gbps * fronthaul_mbps(results) / 1000
    )
    return results.bandwidth_mhz * results.se.sum() / consumed_w


DECLARED_METRICS = Choices(
    {"fronthaul_mbps": fronthaul_mbps, "energy_efficiency": energy_efficiency},
    arguments=1,
    declarable={
        "name": (),
        "unit": (),
        "better": ("higher", "lower"),
        "needs": ("bandwidth_mhz", "ue_power_dbm"),  # keys of `propagation`
    },
)
