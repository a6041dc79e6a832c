"""A layout's combiner at work on its data blocks, as `rates` and `terms` share it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import FloatArray
from cfmimo.model.channels.motion import AT_REST, Instant, instants, wavelengths_moved
from cfmimo.model.link.bounds import HardeningTerms
from cfmimo.model.link.closed_form import (
    ExactPrecoders,
    ExactTransmission,
    check_closed_form,
    exact_moments,
)
from cfmimo.model.link.combiner import Combiner, check_fusion, chosen_combiner
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.downlink import Precoders, TermsByRu, terms_by_ru
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.moments import Moments
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.link.transmission import Transmission
from cfmimo.model.link.uplink import uplink_terms
from cfmimo.model.properties import is_rayleigh_or_rician
from cfmimo.stages.channels import block_count
from cfmimo.stages.csi_schemes import Known, at_data_powers
from cfmimo.stages.data_blocks import (
    block_properties,
    block_settings,
    csi_label,
    data_blocks,
    rests_on_subspaces,
)
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.streams import Streams

COMBINER = Step(COMBINERS, "rates.combiner", "rates.options")
_MOST_WAVELENGTHS = 10  # each takes about ten more instants


def combiner_kind(setup: Setup) -> str:
    return str(COMBINER.chosen(setup).facts.get("kind", "central"))


def link_reads(setup: Setup) -> tuple[str, ...]:
    optional = {"channels": not setup["rates.closed_form"], "subspaces": rests_on_subspaces(setup)}
    stages = "fading", "scattering", "channels", "dmrs", "subspaces"
    return tuple(stage for stage in stages if optional.get(stage, True))


def _way(setup: Setup) -> Settings:
    """The link, or in the uplink the fusion, unless it is the default."""
    return setup.changed("rates.link") or setup.changed("rates.fusion")


def _ageing(setup: Setup) -> Settings:
    if not (speed := setup["channel.speed_kmh"]):
        return {}
    if not is_rayleigh_or_rician(block_properties(setup)):
        raise InputError(
            "channel.speed_kmh ages Gaussian scattering, but channel.model = "
            f"{setup['channel.model']} has other channels. Set it to 0."
        )
    motion = setup.take("channel.speed_kmh", "propagation.carrier_ghz", "rates.block_ms")
    if (moved := wavelengths_moved(**motion)) > _MOST_WAVELENGTHS:
        raise InputError(
            f"channel.speed_kmh = {speed:g} moves a UE by {moved:.3g} wavelengths in a block, and "
            f"at most {_MOST_WAVELENGTHS} are allowed. A channel estimate lasts for less than one. "
            "Lower the speed, rates.block_ms or propagation.carrier_ghz."
        )
    return {"motion": motion} | setup.take("rates.block_symbols")


def link_settings(setup: Setup) -> Settings:
    """The keywords of `link_of`. A stage takes them as `**of_link`."""
    found = block_settings(setup) | COMBINER.settings(setup, "combiner", "options")
    link, name = setup["rates.link"], setup["rates.combiner"]
    check_fusion("rates.fusion", setup["rates.fusion"], link, name, combiner_kind(setup))
    if setup["rates.closed_form"]:
        if name != "mr":
            raise InputError(
                f"rates.closed_form holds only for rates.combiner: mr, and not for {name}. "
                "Set it to false."
            )
        check_closed_form(block_properties(setup))
    return found | _way(setup) | setup.changed("rates.closed_form") | _ageing(setup)


def link_label(setup: Setup) -> str:
    way = "".join(f"_{value}" for value in _way(setup).values())
    speed = setup["channel.speed_kmh"]
    return csi_label(setup) + COMBINER.label(setup) + way + (f"_{speed:g}kmh" if speed else "")


@dataclass(frozen=True)
class Link:
    """The combiner, the data blocks with their estimates, and what the power rules get of them."""

    direction: str
    combiner: Combiner
    known: Known
    drawn: Drawn
    closed_form: bool
    rng: np.random.Generator  # the combiner's
    instants: list[Instant]  # of the data symbols

    def at(self, correlation: float) -> "Link":
        """The link once its channels have aged to the correlation ρ."""
        return replace(self, drawn=replace(self.drawn, correlation=correlation))

    @cached_property
    def _exact(self) -> Moments:
        return exact_moments(self.drawn)

    def transmission(self, powers: FloatArray | None = None, tuning: bool = False) -> Transmission:
        """With the UEs' data powers, or at full power."""
        known, scheme = self.known, self.drawn.csi
        for_data = scheme if powers is None else at_data_powers(scheme, known, powers)
        knowledge = knowledge_of(
            for_data,
            known.dmrs.serves,
            known.gains,
            known.antennas,
            powers,
            self.rng,
            self.drawn.correlation,
        )
        drawn = replace(self.drawn, power=powers, tuning=tuning)
        if self.closed_form:
            return ExactTransmission(self.combiner, knowledge, drawn, self._exact)

        from cfmimo.model.fast.link.route import fastest_transmission

        return fastest_transmission(self.combiner, knowledge, drawn)

    @cached_property
    def precoders(self) -> Precoders:
        return (ExactPrecoders if self.closed_form else Precoders)(self.transmission())

    @cached_property
    def terms(self) -> HardeningTerms:
        """The SINR's terms at unit powers, from other blocks than rates are scored on."""
        tuning = self.transmission(tuning=True)
        return uplink_terms(tuning) if self.direction == "uplink" else self.precoders.terms(tuning)

    @cached_property
    def terms_by_ru(self) -> TermsByRu:
        """The same for each RU in the downlink."""
        return terms_by_ru(self.transmission(tuning=True))


def link_of(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    dmrs: Arrays,
    channels: Arrays | None = None,
    subspaces: Arrays | None = None,
    *,
    combiner: str | Callable[..., Any] = "paper",
    options: Mapping[str, Any] | None = None,
    link: str = "uplink",
    fusion: str = "lsfd",
    closed_form: bool = False,
    motion: Settings | None = None,
    block_symbols: int = 200,
    **of_blocks: Any,
) -> Link:
    """The link at the time of the pilots."""
    chosen = chosen_combiner(combiner, options, fusion)
    blocks = block_count(channels) if channels else 0  # a closed form reads none
    read = chosen.pairs_read(dmrs["serves"])
    known, drawn = data_blocks(
        streams, fading, scattering, dmrs, subspaces, blocks, read, **of_blocks
    )
    times = AT_REST
    if motion and drawn.csi.scattered:  # ideal CSI is as good at any time
        times = instants(wavelengths_moved(**motion) * (1 - known.dmrs.pilots / block_symbols))
    return Link(link, chosen, known, drawn, closed_form, streams("combiner"), times)
