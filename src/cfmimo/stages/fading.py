"""Large-scale fading and the SNR."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model import checks
from cfmimo.model.arrays import FloatArray, abs_squared, read_only
from cfmimo.model.choices import facts_of
from cfmimo.model.context import OnDemand, StepContext
from cfmimo.model.network.geometry import distances
from cfmimo.model.network.path_loss import PATH_LOSS_MODELS
from cfmimo.model.network.umi import Umi
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.file_sources import file_source, path_source, site_sources
from cfmimo.stages.layouts import heights, pair_geometry, positions
from cfmimo.stages.sample_file import has_samples, sample_settings, samples_at
from cfmimo.stages.streams import Streams

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

READS = ("layouts",)
CHOICES = {"model": PATH_LOSS_MODELS}
VARIABLES = {
    "los": Variable(("ru", "ue"), "bool", "line of sight"),
    "beta_db": Variable(("ru", "ue"), "f8", "large-scale fading coefficient β", "dB"),
    "snr_db": Variable((), "f8", "transmit energy per symbol over noise density", "dB"),
}
PATH_LOSS = Step(PATH_LOSS_MODELS, "propagation.model", "propagation.options")
RADIO_KEYS = "propagation.carrier_ghz", "propagation.ru_height_m", "propagation.ue_height_m"
_THERMAL_NOISE_DBM_PER_HZ = -174


def _given_snr(setup: Setup) -> Settings:
    if (sent_dbm := setup["propagation.ue_power_dbm"]) is None:
        return setup.changed("propagation.snr_db")
    bandwidth_db = 10 * math.log10(1e6 * setup["propagation.bandwidth_mhz"])
    noise_dbm = _THERMAL_NOISE_DBM_PER_HZ + bandwidth_db + setup["propagation.noise_figure_db"]
    return {"snr_db": sent_dbm - noise_dbm}


def settings(setup: Setup) -> Settings:
    found, has_gains = _given_snr(setup), bool(setup["propagation.gains"])
    if source := path_source(setup):
        return found | {"paths": setup.read(source)[1]}
    if has_samples(setup):
        # An RU is eligible where SNR·β·M ≥ η.
        least = max(setup["association.threshold"] / setup.size.antennas, sys.float_info.min)
        return found | sample_settings(setup, eligible_db=10 * math.log10(least) - found["snr_db"])
    calibrates = "snr_db" not in found
    if calibrates:
        found |= setup.take("network.antennas", "propagation.mean_gain")
    if calibrates or not has_gains:
        found |= setup.take(*RADIO_KEYS)
        if calibrates or setup["propagation.model"] == "umi":
            _check_heights(setup)
    if has_gains:
        return found | {"gains": _gains(setup)}
    return found | PATH_LOSS.settings(setup, "model", "options")


def _check_heights(setup: Setup) -> None:
    for source in filter(None, site_sources(setup).values()):
        if (lowest := min(setup.read(source)[0].get("heights", [np.inf]))) <= 1:
            raise InputError(
                f"{source['path']}: has a height of {lowest:g} m, but UMi needs more than 1 m. "
                "Give heights above the ground, or state `height: false` beside `file` to use "
                f"propagation.{source['of']}_height_m."
            )


def _gains(setup: Setup) -> Any:
    source = {"kind": "gains", **file_source(setup, "propagation.gains")}
    source |= site_sources(setup) | setup.take("propagation.carrier_ghz")
    source |= setup.changed("propagation.gains_transmit_dbm", "propagation.gains_noise_dbm")
    gains, reference = setup.read(source)
    path, rus, ues = source["path"], setup.size.rus, setup.size.ues
    if gains.shape != (rus, ues):
        fix = "Set network.rus and network.ues, or the site files, to match."
        if gains.shape == (ues, rus):
            fix = "Give one row for each RU, or head the UEs' names `ue`."
        raise InputError(
            f"{path}: has gains for {gains.shape[0]} RUs and {gains.shape[1]} UEs, but the "
            f"network has {rus} RUs and {ues} UEs. {fix}"
        )
    return reference


def label(setup: Setup) -> str:
    size = setup.size.label if "antennas" in setup.settings("fading") else f"L{setup.size.rus}"
    return size + PATH_LOSS.label(setup)


def run(
    streams: Streams,
    layouts: Arrays,
    *,
    snr_db: float | None = None,
    antennas: int = 1,
    mean_gain: str = "linear",
    gains: FloatArray | None = None,
    paths: Arrays | None = None,
    samples: "SampleFile | None" = None,
    model: str | Callable[..., Any] = "umi",
    options: Mapping[str, Any] | None = None,
    **radio: float,
) -> Arrays:
    """`antennas` and `mean_gain` serve to calibrate the SNR by UMi, where `snr_db` is not given."""
    if snr_db is None:
        side, rus = float(layouts["side"]), len(layouts["ru_position"])
        snr_db = umi_for(layouts, **radio).calibrated_snr_db(side, rus, antennas, mean_gain)
    if paths is not None:
        found = {"beta_db": _decibels(paths["power"][:, layouts["ue_index"]].sum(axis=2))}
    elif samples is not None:
        by_ue = [
            abs_squared(of_ue).mean(axis=(1, 2))
            for of_ue in samples_at(samples, layouts["ue_index"])
        ]
        found = {"beta_db": _decibels(np.transpose(by_ue))}
    elif gains is not None:
        found = {"beta_db": np.asarray(gains)}
    else:
        function = PATH_LOSS_MODELS.function(model, options)
        found = _modelled(function, layouts, streams("large-scale fading"), **radio)
    return {**found, "snr_db": snr_db}


def _decibels(beta: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):  # a pair without a channel gets -inf
        return 10 * np.log10(beta)


def _modelled(
    function: Callable[..., Any],
    layouts: Arrays,
    rng: np.random.Generator,
    carrier_ghz: float,
    ru_height_m: float,
    ue_height_m: float,
) -> dict[str, np.ndarray]:
    """What a path-loss model gives, checked."""
    _, ue_position, side, wrap = pair_geometry(layouts)
    ru_height, ue_height = heights(layouts, ru_height_m, ue_height_m)
    context = StepContext(
        rng=rng,
        carrier_ghz=carrier_ghz,
        ru_height_m=ru_height,
        ue_height_m=ue_height,
        ue_distance_m=OnDemand(lambda: distances(ue_position, ue_position, side, wrap)),
        **positions(layouts),
    )
    name, distance = function.__name__, distances(*pair_geometry(layouts))
    given, pairs = (
        function(read_only(distance), context),
        {"ru": len(distance), "ue": len(ue_position)},
    )
    found = {}
    if facts_of(function).get("returns") == "gains_and_los":
        if not isinstance(given, tuple) or len(given) != 2:
            raise InputError(f"{name} must return the gains and the line of sight, as it declares.")
        given, los = given
        found["los"] = (
            checks.indices(f"{name} returned", los, "line of sight", range(2), **pairs) == 1
        )
    beta_db = checks.reals(f"{name} returned", given, **pairs)
    if np.isposinf(beta_db).any():
        raise InputError(f"{name} returned an infinite gain. Does a UE stand at an RU?")
    if (median := np.median(beta_db)) > 0:
        raise InputError(
            f"{name} returned values around {median:.3g}. It must return gains in dB, which are "
            "negative, and neither path losses nor linear gains."
        )
    return found | {"beta_db": beta_db}


def umi_for(layouts: Arrays, carrier_ghz: float, ru_height_m: float, ue_height_m: float) -> Umi:
    """UMi with the sites' own heights, or else with those given here."""
    return Umi(carrier_ghz, *heights(layouts, ru_height_m, ue_height_m))


def gain(fading: Arrays) -> FloatArray:
    """SNR·β (L, K): the power per antenna at unit noise."""
    return 10 ** ((fading["beta_db"] + fading["snr_db"]) / 10)
