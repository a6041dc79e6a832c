"""The rate of each UE under one CSI scheme, combiner, link and bound."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.access import powers
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.arrays import FloatArray
from cfmimo.model.link.combiner import chosen_combiner
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.downlink import Precoders
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.link.transmission import MOST_KEPT_BYTES, Transmission
from cfmimo.model.link.uplink import uplink_rates, uplink_terms
from cfmimo.model.solving import explaining_singular_matrices
from cfmimo.stages.channels import block_count, channel_source
from cfmimo.stages.csi_schemes import (
    FROM_ESTIMATES,
    at_data_powers,
    check_scheme,
    csi_label,
    scheme,
)
from cfmimo.stages.declaration import Cost, Settings, Setup
from cfmimo.stages.dmrs import dmrs_of, served_count
from cfmimo.stages.fading import gain
from cfmimo.stages.layouts import positions
from cfmimo.stages.powers import knows_positions, power_settings, power_step, uplink_rule
from cfmimo.stages.sample_file import sample_settings
from cfmimo.stages.scattering import (
    covariance_bytes,
    covariances_if_needed,
    modes_and_beams,
    scattering_bytes,
)
from cfmimo.stages.steps import Step
from cfmimo.stages.streams import Streams
from cfmimo.stages.subspaces import estimate_bytes

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

READS = ("fading", "scattering", "channels", "dmrs", "subspaces", "layouts")
CHOICES = {
    "combiner": COMBINERS,
    "power_control": UPLINK_POWERS,
    "downlink_powers": DOWNLINK_POWERS,
}
VARIABLES = {
    "rate": Variable(("ue",), "f8", "ergodic rate, 0 in outage", "bit/symbol"),
    "ue_power": Variable(("ue",), "f8", "uplink data power as a share of the most, 0 in outage"),
    "ru_power": Variable(("ru",), "f8", "mean downlink transmit power, in units of a UE's"),
}
_COMBINER = Step(COMBINERS, "rates.combiner", "rates.options", "rates.data_files")


def reads(setup: Setup) -> tuple[str, ...]:
    optional = {"subspaces": setup.csi in FROM_ESTIMATES, "layouts": knows_positions(setup)}
    return tuple(stage for stage in READS if optional.get(stage, True))


def _check_realizations(setup: Setup) -> None:
    searches = setup["dmrs.pilots"] == "best" or (
        "subspaces" in reads(setup) and setup.settings("subspaces").get("lam") == "best"
    )
    if setup["rates.bound"] != "achievable":
        return
    for key in ("channel.realizations", *(["search.realizations"] if searches else [])):
        if setup[key] < 2:
            raise InputError(
                "rates.bound: achievable measures how the gains fluctuate, which one realization "
                f"cannot show. Raise {key}."
            )


def settings(setup: Setup) -> Settings:
    check_scheme(setup)
    _check_realizations(setup)
    return {
        "csi": setup.csi,
        **setup.changed("rates.bound"),
        **power_settings(setup),
        **_COMBINER.settings(setup, "combiner", "options"),
        **sample_settings(setup),
    }


def scheme_label(setup: Setup) -> str:
    found = setup.settings("rates")
    way = "".join(f"_{found[name]}" for name in ("link", "bound") if name in found)
    return csi_label(setup) + _COMBINER.label(setup) + way + power_step(setup).label(setup)


def label(setup: Setup) -> str:
    return f"{scheme_label(setup)}_tau{setup['dmrs.pilots']}"


def cost(setup: Setup) -> Cost:
    (rus, ues, antennas, _), pairs, served = setup.size, setup.size.pairs, served_count(setup)
    (modes, beams), realizations = modes_and_beams(setup), setup["channel.realizations"]
    combiner, is_downlink = setup["rates.combiner"], setup["rates.link"] == "downlink"
    work = 1e-9 * served * ues * beams + 1e-8 * pairs * modes * (1 + beams / 4)
    memory = (
        scattering_bytes(setup) + pairs * (100 * modes + 150 * beams) + 100 * ues * realizations
    )
    memory += 64 * (ues + served) * antennas**2  # filters, and one RU's covariances at a time
    memory += 1000 * served * antennas + 400 * (served**2 / rus + served**2 / ues)
    memory += estimate_bytes(setup) if "subspaces" in reads(setup) else 0
    memory += covariance_bytes(setup) if "covariances" in power_step(setup).needs(setup) else 0
    if combiner not in ("paper", "coloured"):  # as if it read all pairs, and were centralized
        stacked = min(served / ues * antennas / 2, ues)
        work += 5e-10 * (pairs * antennas**2 + ues**2 * stacked**2 / 4)
        memory += (64 * antennas + 1200) * pairs * antennas + 80 * served * ues
        memory += min(128 * pairs * ues, 2**29) + 600 * ues**2
    if is_downlink or combiner not in ("paper", "coloured"):
        memory += min(16 * served * antennas * realizations, MOST_KEPT_BYTES)
    if is_downlink or knows_positions(setup):  # all UEs' gains, and the system of their powers
        work = 2 * work + 1e-10 * ues**3
        memory += 600 * ues**2 + 300 * pairs * antennas
    return Cost(work * realizations, memory)


@explaining_singular_matrices()
def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    channels: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    layouts: Arrays | None = None,
    *,
    csi: str,
    combiner: str | Callable[..., Any] = "paper",
    options: Mapping[str, Any] | None = None,
    link: str = "uplink",
    bound: str = "genie",
    power_control: float | str | Callable[..., Any] = 0.0,
    downlink_powers: str | Callable[..., Any] = "adapted",
    power_options: Mapping[str, Any] | None = None,
    ru_power: float | None = None,
    samples: "SampleFile | None" = None,
) -> Arrays:
    from cfmimo.model.fast.link.route import fastest_transmission

    gains, serves, antennas = gain(fading), dmrs["serves"], int(scattering["antennas"])
    (rus, ues), active = serves.shape, serves.any(axis=0)
    if not active.any():
        silent = {"ue_power": np.zeros(ues)} if power_control else {}
        silent = {"ru_power": np.zeros(rus)} if link == "downlink" else silent
        return {"rate": np.zeros(ues), **silent}

    chosen, fits = chosen_combiner(combiner, options), subspaces or {}
    known = scheme(csi, gains, scattering, dmrs, fits, chosen.pairs_read(serves))
    source, blocks = channel_source(streams, fading, scattering, samples), block_count(channels)

    def transmission(power: FloatArray | None = None, tuning: bool = False) -> Transmission:
        for_data = known if power is None else at_data_powers(known, fits, gains, power)
        knowledge = knowledge_of(for_data, serves, gains, antennas, power)
        drawn = Drawn(source, blocks, antennas, known, dmrs_of(dmrs), streams, power, tuning)
        return fastest_transmission(chosen, knowledge, drawn)

    def context(rule: Callable[..., Any]) -> dict[str, Any]:
        return {
            "rng": streams("power rule"),
            "antennas": antennas,
            "covariances": covariances_if_needed(rule, scattering, gains),
            **dmrs_of(dmrs)._asdict(),
            **(positions(layouts) if layouts else {}),
        }

    if link == "downlink":
        rule = DOWNLINK_POWERS.function(downlink_powers, power_options)
        precoders, limit = Precoders(transmission()), ru_power or active.sum() / rus
        terms = powers.terms_on_demand(lambda: precoders.terms(transmission(tuning=True)))
        told: dict[str, Any] = context(rule) | terms | {"kind": chosen.kind, "ru_power": limit}
        rate, sent = precoders.rates(powers.downlink_powers(rule, gains, precoders, **told), bound)
        return {"rate": rate, "ru_power": sent}

    is_gaussian, power = samples is None, None  # samples are not independent between RUs either
    if power_control:
        rule = uplink_rule(power_control, power_options)
        terms = powers.terms_on_demand(lambda: uplink_terms(transmission(tuning=True), is_gaussian))
        power = powers.uplink_powers(rule, gains, **context(rule), **terms)
    exact_errors = is_gaussian and csi in ("lmmse", "ideal")
    rate = uplink_rates(transmission(power), bound, exact_errors, independent_rus=is_gaussian)
    return {"rate": rate} if power is None else {"rate": rate, "ue_power": power * active}
