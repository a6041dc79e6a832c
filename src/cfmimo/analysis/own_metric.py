"""A study's own metric: a user's function from one layout's results to a number."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfmimo.analysis.metrics import Metric, Point, user_se
from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import BoolArray, FloatArray, IntArray, read_only
from cfmimo.model.choices import Choices
from cfmimo.stages.fading import gain

OWN_METRICS = Choices(
    {}, arguments=1, declarable={"name": (), "unit": (), "better": ("higher", "lower")}
)
OWN_STAGES = ("layouts", "fading", "dmrs", "rates")


class LayoutResults(NamedTuple):
    """What a user's metric is given. The arrays are read-only."""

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


def own_metric(
    column: str, function: Callable[..., Any], name: str, unit: str, better: str
) -> Metric:
    def measure(point: Point, *stages: Arrays) -> float:
        returned = function(_results(point, *stages), **point.options[column])
        return _number(function.__name__, returned)

    return Metric(name, unit, OWN_STAGES, measure, lower_is_better=better == "lower")
