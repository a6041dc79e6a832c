"""SRS observations. Other stages draw them from their stream; this one stores them on request."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.access.eligibility import eligible_pairs
from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray
from cfmimo.model.channels.source import GaussianChannels
from cfmimo.model.sounding.grid import along_sequences, grid_noise, received_grid
from cfmimo.stages.channels import channel_source
from cfmimo.stages.declaration import Cost, Settings, Setup
from cfmimo.stages.fading import gain
from cfmimo.stages.pairs import PAIR_VARIABLES
from cfmimo.stages.sample_file import has_samples, sample_settings
from cfmimo.stages.scattering import covariance_roots, modes_and_beams, scattering_bytes
from cfmimo.stages.streams import Streams

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

READS = ("fading", "scattering", "srs")
VARIABLES = {
    **PAIR_VARIABLES,
    "snapshots": Variable(
        ("pair", "antenna", "slot"), "c8", "SRS observations Y at unit noise", compress=False
    ),
}


def settings(setup: Setup) -> Settings:
    return setup.take("association.threshold") | sample_settings(setup, slots=setup.size.slots)


def label(setup: Setup) -> str:
    return f"{setup.size.label}_N{setup['srs.subcarriers']}"


def eligible_count(setup: Setup) -> int:
    """About how many pairs are eligible."""
    size = setup.size
    is_calibrated = "snr_db" not in setup.settings("fading")  # a UE then reaches a few RUs
    if is_calibrated and setup["association.threshold"] >= 1:
        return min(size.pairs, 10 * size.ues)
    return size.pairs


def sounding_bytes(setup: Setup, whole_grid: bool) -> float:
    """The memory that sounding one RU takes."""
    _, ues, antennas, slots = setup.size
    cells = slots * setup["srs.subcarriers"]
    drawn = cells if whole_grid or has_samples(setup) else min(cells, ues * slots)
    return float(
        40 * cells
        + 64 * drawn * antennas
        + 48 * ues * slots * (antennas + modes_and_beams(setup)[0])
    )


def cost(setup: Setup) -> Cost:
    entries = eligible_count(setup) * setup.size.antennas * setup.size.slots
    return Cost(
        1e-7 * entries,
        scattering_bytes(setup) + sounding_bytes(setup, False) + 40 * entries,
        8 * entries,
    )


def _eligible_ues(
    gains: FloatArray, scattering: Arrays, threshold: float
) -> Iterator[tuple[int, IntArray]]:
    for ru, eligible in enumerate(eligible_pairs(gains, int(scattering["antennas"]), threshold)):
        if (ues := np.flatnonzero(eligible)).size:
            yield ru, ues


def observe_grids(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    srs: Arrays,
    threshold: float,
    samples: "SampleFile | None" = None,
) -> Iterator[tuple[int, IntArray, ComplexArray]]:
    """For each RU that has eligible UEs: the RU, those UEs, and its whole grid (S, N, M)."""
    from cfmimo.model.fast.jit import compiling
    from cfmimo.model.fast.sounding import sound_grid

    source, subcarrier = channel_source(streams, fading, scattering, samples), srs["subcarrier"]
    rng, other_rng = streams("sounding"), streams("sounding of other cells")
    for ru, ues in _eligible_ues(gain(fading), scattering, threshold):
        if isinstance(source, GaussianChannels) and compiling():
            yield ru, ues, sound_grid(source.roots(ru), subcarrier, ues, rng, other_rng)
        else:
            channels = source.sounding(ru, subcarrier.shape[1], rng)
            noise = grid_noise(subcarrier, ues, channels.shape[2], rng, other_rng)
            yield ru, ues, received_grid(channels, subcarrier, noise)


def observe(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    srs: Arrays,
    threshold: float,
    samples: "SampleFile | None" = None,
) -> Iterator[tuple[int, IntArray, ComplexArray]]:
    """As `observe_grids`, with only the Y (U, M, S) along those UEs' sequences."""
    from cfmimo.model.fast.jit import compiling
    from cfmimo.model.fast.sounding import sound

    if samples is None and compiling():
        gains, rng = gain(fading), streams("sounding")
        for ru, ues in _eligible_ues(gains, scattering, threshold):
            yield (
                ru,
                ues,
                sound(covariance_roots(scattering, gains, ru), srs["subcarrier"], ues, rng),
            )
    else:
        for ru, ues, grid in observe_grids(streams, fading, scattering, srs, threshold, samples):
            yield ru, ues, along_sequences(grid, srs["subcarrier"][ues])


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    srs: Arrays,
    *,
    threshold: float,
    samples: "SampleFile | None" = None,
) -> Arrays:
    antennas, slots = int(scattering["antennas"]), srs["subcarrier"].shape[1]
    ru, ue = np.nonzero(eligible_pairs(gain(fading), antennas, threshold))
    per_ru = [y for _, _, y in observe(streams, fading, scattering, srs, threshold, samples)]
    snapshots = np.concatenate([np.empty((0, antennas, slots), complex), *per_ru])
    return {"pair_ru": ru, "pair_ue": ue, "snapshots": snapshots}
