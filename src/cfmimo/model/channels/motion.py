"""UEs that move: how a channel ages within a block, and how a sounding goes stale."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, Covariances, FloatArray
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.sources import ChannelSource, GaussianChannels, is_rayleigh

_LIGHT_M_PER_S = 299_792_458
_BEFORE_FIRST_ZERO = 2.2  # of J₀. Up to there, four instants give a rate within 0.2 %


class Instant(NamedTuple):
    """A time t after the pilots, at which g(t) = ρ·g + √(1 − ρ²)·g′ for a new draw g′."""

    weight: float  # in the mean over the data symbols
    correlation: float  # ρ


AT_REST = [Instant(1.0, 1.0)]


def wavelengths_moved(speed_kmh: float, carrier_ghz: float, block_ms: float) -> float:
    """How far a UE moves in a block: its Doppler shift f times the block's duration."""
    return speed_kmh / 3.6 * carrier_ghz * 1e9 / _LIGHT_M_PER_S * block_ms / 1000


def instants(wavelengths: float) -> list[Instant]:
    """Times that stand for all data symbols, if a UE moves that far from the first to the last.

    ρ = J₀(2πft). The times are Gauss–Legendre nodes u at t ∝ u², since a rate falls fastest at
    first. Each zero of J₀ is a dip in the rate, which takes more of them.
    """
    from scipy.special import j0

    last = 2 * math.pi * wavelengths
    count = 4 if last <= _BEFORE_FIRST_ZERO else math.ceil(8 + 1.5 * last)
    nodes, weights = np.polynomial.legendre.leggauss(count)
    u = (nodes + 1) / 2
    return [Instant(*pair) for pair in zip(weights * u, j0(last * u**2), strict=True)]


def drawn_anew(scattered: ChannelSource) -> GaussianChannels:
    """The source of g′: the same statistics, with random streams of its own."""
    assert is_rayleigh(scattered), "Only Gaussian scattering ages."
    streams = scattered.streams
    return replace(scattered, streams=lambda purpose: streams(f"{purpose}, drawn anew"))


def drift(moved_m: float, distance_m: FloatArray) -> FloatArray:
    """About the largest angle in rad that an RU has seen a UE move by, and at most 1."""
    return moved_m / np.maximum(distance_m, moved_m)


def widened(known: Covariances, drifts: FloatArray, array: AntennaArray) -> Covariances:
    """Covariances that are blurred over sin(azimuth), by a Gaussian with σ = drift / 2."""
    column = np.arange(array.antennas) // array.rows
    lags, phase = (
        abs(column[:, None] - column),
        2 * np.pi * array.spacing * np.arange(array.columns),
    )

    def at(ru: int) -> ComplexArray:
        by_lag = np.exp(-((phase * drifts[ru, :, None] / 2) ** 2) / 2)
        return known(ru) * by_lag.take(lags, axis=1)

    return at
