"""SRS observations. Other stages draw them from their stream; this one stores them on request."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.access.eligibility import eligible_pairs
from cfmimo.model.arrays import ComplexArray, IntArray
from cfmimo.model.channels.sources import is_rayleigh
from cfmimo.model.sounding.grid import along_sequences, grid_noise, received_grid
from cfmimo.stages.channels import channel_source, source_settings
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.fading import gain
from cfmimo.stages.pairs import PAIR_VARIABLES
from cfmimo.stages.streams import Streams

READS = ("fading", "scattering", "past_scattering", "srs")
VARIABLES = {
    **PAIR_VARIABLES,
    "snapshots": Variable(("pair", "antenna", "slot"), "c8", "SRS observations Y at unit noise"),
}


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if setup["srs.moved_m"] else ("fading", "scattering", "srs")


def settings(setup: Setup) -> Settings:
    return setup.take("association.threshold") | source_settings(setup, slots=setup.size.slots)


def label(setup: Setup) -> str:
    return f"{setup.size.label}_{sounding_label(setup)}"


def sounding_label(setup: Setup) -> str:
    moved = setup["srs.moved_m"]
    return f"N{setup['srs.subcarriers']}" + (f"_moved{moved:g}" if moved else "")


class Sounding:
    """One layout's SRS, as each RU that has eligible UEs receives it."""

    def __init__(
        self,
        streams: Streams,
        fading: Arrays,
        scattering: Arrays,
        srs: Arrays,
        threshold: float,
        past_scattering: Arrays | None = None,
        **of_source: Any,
    ) -> None:
        self._streams, self._subcarrier = streams, srs["subcarrier"]
        self._source = channel_source(streams, fading, past_scattering or scattering, **of_source)
        self.eligible = eligible_pairs(gain(fading), int(scattering["antennas"]), threshold)

    def _eligible_ues(self) -> Iterator[tuple[int, IntArray]]:
        for ru in np.flatnonzero(self.eligible.any(axis=1)).tolist():
            yield ru, np.flatnonzero(self.eligible[ru])

    def grids(self) -> Iterator[tuple[int, IntArray, ComplexArray]]:
        """Each RU, its eligible UEs, and its whole grid (S, N, M)."""
        from cfmimo.model.fast.jit import compiling
        from cfmimo.model.fast.sounding import sound_grid

        source, subcarrier = self._source, self._subcarrier
        rng, other_rng = self._streams("sounding"), self._streams("sounding of other cells")
        for ru, ues in self._eligible_ues():
            if is_rayleigh(source) and compiling():
                yield ru, ues, sound_grid(source.roots(ru), subcarrier, ues, rng, other_rng)
            else:
                channels = source.sounding(ru, subcarrier.shape[1], rng)
                noise = grid_noise(subcarrier, ues, channels.shape[2], rng, other_rng)
                yield ru, ues, received_grid(channels, subcarrier, noise)

    def snapshots(self) -> Iterator[tuple[int, IntArray, ComplexArray]]:
        """As `grids`, with only the Y (U, M, S) along those UEs' sequences."""
        from cfmimo.model.fast.jit import compiling
        from cfmimo.model.fast.sounding import sound

        source, subcarrier = self._source, self._subcarrier
        if is_rayleigh(source) and compiling():
            rng = self._streams("sounding")
            for ru, ues in self._eligible_ues():
                yield ru, ues, sound(source.roots(ru), subcarrier, ues, rng)
        else:
            for ru, ues, grid in self.grids():
                yield ru, ues, along_sequences(grid, subcarrier[ues])


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    srs: Arrays,
    *,
    threshold: float,
    **of_sounding: Any,
) -> Arrays:
    sounding = Sounding(streams, fading, scattering, srs, threshold, **of_sounding)
    ru, ue = np.nonzero(sounding.eligible)
    none = np.empty((0, int(scattering["antennas"]), srs["subcarrier"].shape[1]), complex)
    snapshots = np.concatenate([none, *(y for _, _, y in sounding.snapshots())])
    return {"pair_ru": ru, "pair_ue": ue, "snapshots": snapshots}
