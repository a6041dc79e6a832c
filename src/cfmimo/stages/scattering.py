"""Directions and true subspaces."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.arrays import Basis, ComplexArray, Covariances, FloatArray, hermitian
from cfmimo.model.channels.antenna_array import AntennaArray, antenna_factors, with_antenna_errors
from cfmimo.model.channels.models import CHANNEL_MODELS, nearest_beams
from cfmimo.model.channels.modes import dft_basis, mode_amplitudes, modes_of
from cfmimo.model.channels.pairs import LargeScale, Paths
from cfmimo.model.channels.returned import modes_from
from cfmimo.model.channels.rician import direct_share, rician_roots
from cfmimo.model.choices import facts_of
from cfmimo.model.context import OnDemand, StepContext, Undeclared
from cfmimo.model.network.geometry import angles, distances
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.fading import PATH_LOSS, RADIO_KEYS, umi_for
from cfmimo.stages.layouts import heights, pair_geometry, positions
from cfmimo.stages.sample_file import has_samples, sample_file, samples_at
from cfmimo.stages.streams import Streams

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

_PAIR = ("ru", "ue")
READS = ("layouts", "fading")
CHOICES = {"model": CHANNEL_MODELS}
VARIABLES = {
    "angle": Variable(_PAIR, "f4", "direction from RU to UE", "rad"),
    "basis": Variable((*_PAIR, "antenna", "mode"), "c8", "eigenvectors of the covariance"),
    "share": Variable((*_PAIR, "mode"), "f8", "share of the channel's power in each mode"),
    "rank": Variable(_PAIR, "i2", "modes that span the dominant subspace"),
    "beam_index": Variable((*_PAIR, "mode"), "i2", "DFT column that each mode is"),
    "direct": Variable((*_PAIR, "antenna"), "c8", "Rician mean over √(βM)"),
    "scattered": Variable(
        (*_PAIR, "antenna", "scattered_mode"),
        "c8",
        "modes of the channel without its mean, with their amplitudes, over √(βM)",
    ),
    "antennas": Variable((), "i2", "antennas per RU"),
    "rows": Variable((), "i2", "rows of the array"),
    "spacing": Variable((), "f8", "distance between antennas in wavelengths"),
    "facing": Variable(("ru",), "f8", "direction that the array faces", "rad"),
    "antenna_factor": Variable(("ru", "antenna"), "c8", "gain and phase error, part of `basis`"),
    "expected_rank": Variable((), "i2", "rank that the spread and the array imply"),
    "ue_index": Variable(("ue",), "i4", "which of the sample file's positions the UE has"),
}
_ARRAY_KEYS = [
    f"network.array.{name}"
    for name in ("rows", "spacing", "facing_deg", "phase_error_deg", "gain_error_db")
]
_MODEL = Step(CHANNEL_MODELS, "channel.model", "channel.options")


def _needs(setup: Setup) -> set[str]:
    """What the model gets beyond the array. One that gives covariances need not ask for all."""
    gives_modes = _MODEL.chosen(setup).facts.get("returns") == "modes"
    asks = gives_modes and setup["channel.rician_factor"] is None
    return {*_MODEL.needs(setup), *(() if asks else ("power_share", "zenith"))}


def may_have_mean(setup: Setup) -> bool:
    """Only its result shows whether a user's model has one."""
    is_users = setup["channel.model"] not in CHANNEL_MODELS
    return is_users or setup["channel.rician_factor"] is not None


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if "large_scale" in _needs(setup) else READS[:1]


def settings(setup: Setup) -> Settings:
    antennas, rows, needs = setup.size.antennas, setup["network.array.rows"], _needs(setup)
    if antennas % rows:
        cause = f"network.antennas = {antennas}."
        if has_samples(setup):
            cause = f"the file's {antennas} antennas. {sample_file(setup)[0].assumed_order}"
        raise InputError(f"network.array.rows = {rows} must divide {cause}")
    found = {"antennas": antennas, "model": "dft", **_MODEL.settings(setup, "model", "options")}
    found |= setup.changed(*_ARRAY_KEYS, "channel.rician_factor") | setup.take("channel.spread_deg")
    if "power_share" in needs:
        found |= setup.take("channel.power_share")
    if "zenith" in needs:
        found["heights_m"] = [setup["propagation.ru_height_m"], setup["propagation.ue_height_m"]]
    if "large_scale" in needs:
        _check_line_of_sight(setup)
        found["umi"] = setup.take(*RADIO_KEYS)
    for name in sorted(needs & {"paths", "samples"}):
        if name not in setup.settings("layouts"):
            raise InputError(f"{setup['channel.model']} needs channel.{name}. Set that to a file.")
        found[name] = setup.settings("layouts")[name]
    return found


def _check_line_of_sight(setup: Setup) -> None:
    has_gains = bool(setup["propagation.gains"])
    if has_gains or PATH_LOSS.chosen(setup).facts.get("returns") != "gains_and_los":
        cause = (
            "propagation.gains"
            if has_gains
            else f"propagation.model = {setup['propagation.model']}"
        )
        raise InputError(
            f"channel.model = {setup['channel.model']} needs each pair's line of sight, which "
            f"{cause} does not give. Use one_ring, local_scattering or paths."
        )


def label(setup: Setup) -> str:
    rows = setup["network.array.rows"]
    plane = f"_rows{rows}" if rows > 1 else ""
    rician = "_rician" if setup.changed("channel.rician_factor") else ""
    return f"{setup.size.label}_{_MODEL.chosen(setup).label}{plane}{rician}"


def run(
    streams: Streams,
    layouts: Arrays,
    fading: Arrays | None = None,
    *,
    antennas: int,
    model: str | Callable[..., Any],
    spread_deg: float,
    options: Mapping[str, Any] | None = None,
    rows: int = 1,
    spacing: float = 0.5,
    facing_deg: float | str = 0.0,
    phase_error_deg: float = 0.0,
    gain_error_db: float = 0.0,
    rician_factor: float | str | None = None,
    ue_position: FloatArray | None = None,
    **needed: Any,
) -> Arrays:
    """With `ue_position`, the directions are those to there. All that rests on the gains stays."""
    seen = layouts if ue_position is None else {**layouts, "ue_position": ue_position}
    angle, array = angles(*pair_geometry(seen)), AntennaArray(antennas, rows, spacing)
    if facing_deg == "random":
        facing = streams("array facing").uniform(0, 2 * np.pi, len(angle))
    else:
        facing = np.full(len(angle), math.radians(float(facing_deg)))
    stored: dict[str, Any] = {"angle": angle, "facing": facing, **array._asdict()}
    distance_m = distances(*pair_geometry(seen))
    context = StepContext(
        rng=streams("scatterers"),
        array=array,
        spread_deg=spread_deg,
        distance_m=distance_m,
        rician_factor=rician_factor,
        **array._asdict(),
        **positions(seen),
        **_needed_context(layouts, fading, facing, distance_m, **needed),
    )
    azimuth, power_share = angle - facing[:, None], needed.get("power_share", 1.0)
    modes = modes_from(CHANNEL_MODELS.function(model, options), azimuth, context)
    if rician_factor not in (None, "model"):
        share = direct_share(rician_factor, distances(*pair_geometry(layouts)))
        steering = (
            array.steering(azimuth, context.zenith)
            if modes.beam is None
            else nearest_beams(azimuth, antennas)
        )
        modes = modes._replace(direct=np.sqrt(share / antennas)[..., None] * steering)
    factors = antenna_factors(
        len(angle), antennas, phase_error_deg, gain_error_db, streams("antenna errors")
    )
    if phase_error_deg or gain_error_db:
        stored["antenna_factor"] = factors
    if modes.direct is not None:
        roots = rician_roots(modes, modes.direct, factors)
        stored["scattered"] = roots[..., :-1].astype(np.complex64)
        stored["direct"] = roots[..., -1].astype(np.complex64)
        modes = modes_of(roots, modes, power_share)
    elif "antenna_factor" in stored:
        modes = with_antenna_errors(modes, factors, power_share)
    stored |= {name: getattr(modes, name) for name in ("basis", "share", "rank", "expected_rank")}
    if modes.beam is not None:
        stored["beam_index"] = modes.beam
    return stored | ({"ue_index": layouts["ue_index"]} if "samples" in needed else {})


def _needed_context(
    layouts: Arrays,
    fading: Arrays | None,
    facing: FloatArray,
    distance_m: FloatArray,
    power_share: float | None = None,
    heights_m: list[float] | None = None,
    umi: Settings | None = None,
    paths: Arrays | None = None,
    samples: "SampleFile | None" = None,
) -> dict[str, Any]:
    """The part of a model's context that depends on what it needs."""
    context: dict[str, Any] = dict.fromkeys(CHANNEL_MODELS.declarable["needs"], Undeclared())
    if power_share is not None:
        context["power_share"] = power_share
    if heights_m is not None:
        ru_height, ue_height = heights(layouts, *heights_m)
        context["zenith"] = np.arctan2(distance_m, ue_height - ru_height)
    if umi is not None and fading is not None:
        context["large_scale"] = _large_scale(layouts, fading, umi)._replace(distance_m=distance_m)
    if paths is not None:
        power, azimuth, zenith = (paths[name][:, layouts["ue_index"]] for name in Paths._fields)
        context["paths"] = Paths(power, azimuth - facing[:, None, None], zenith)
    if samples is not None:
        context["samples"] = samples_at(samples, layouts["ue_index"])
    return context


def _large_scale(layouts: Arrays, fading: Arrays, umi_settings: Settings) -> LargeScale:
    umi, distance = umi_for(layouts, **umi_settings), distances(*pair_geometry(layouts))
    rise = np.broadcast_to(umi.ue_height_m - umi.ru_height_m, distance.shape)
    shadowing = umi.shadowing(distance, fading["los"], fading["beta_db"])
    return LargeScale(distance, rise, fading["los"], shadowing, umi.carrier_ghz)


def basis_at(scattering: Arrays, where: Any) -> Basis:
    """Of the pairs that `where` picks. DFT columns are quicker to look up than to read."""
    if "beam_index" not in scattering:
        return scattering["basis"][where]
    beam, share = scattering["beam_index"][where], scattering["share"][where]
    return dft_basis(beam, share, int(scattering["antennas"]))


def scattered_part(scattering: Arrays) -> Arrays:
    """The `basis` and `share` of the channels without their means."""
    if "direct" not in scattering:
        return scattering
    rus, ues, _, modes = scattering["scattered"].shape
    return {"basis": scattering["scattered"], "share": np.ones((rus, ues, modes))}


def true_means(scattering: Arrays, gain: FloatArray) -> ComplexArray:
    """m (ru, ue, antenna) at unit noise, which is 0 without a direct path."""
    antennas = int(scattering["antennas"])
    direct = scattering.get("direct", np.zeros(antennas, complex))
    return np.sqrt(antennas * gain)[..., None] * direct


def covariance_roots(scattering: Arrays, gain: FloatArray, where: Any) -> ComplexArray:
    """A (..., antenna, mode) with covariance AAᴴ at unit noise, for the pairs `where` picks."""
    basis = scattering["basis"][where]
    amplitude = mode_amplitudes(gain[where], scattering["share"][where], basis.shape[-2])
    return basis * amplitude[..., None, :]


def true_covariances(scattering: Arrays, gain: FloatArray) -> Covariances:
    """Each RU's covariances at unit noise."""

    def at(ru: int) -> ComplexArray:
        roots = covariance_roots(scattering, gain, ru)
        return roots @ hermitian(roots)

    return at


def covariances_if_needed(
    function: Callable[..., Any], scattering: Arrays | None, gain: FloatArray
) -> OnDemand | Undeclared:
    """All true covariances (ru, ue, M, M), for the context of a function that declares them."""
    if scattering is None or "covariances" not in facts_of(function).get("needs", ()):
        return Undeclared()
    at = true_covariances(scattering, gain)
    return OnDemand(lambda: np.array([at(ru) for ru in range(len(gain))]))
