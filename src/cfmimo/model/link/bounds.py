"""From what a UE's decoder receives to a rate in bit/symbol: the paper's eqs. (3) and (4)."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray, abs_squared, quotient

Bound = Literal["genie", "achievable", "hardening"]


class Received(NamedTuple):
    """What each UE's decoder gets in each block. Both are (block, ue)."""

    wanted: ComplexArray  # the gain of the UE's own symbol
    disturbance: FloatArray  # the power of interference and noise

    def sinr(self) -> FloatArray:
        """Eq. (3)."""
        return quotient(abs_squared(self.wanted), self.disturbance)


def received_through(gains: ComplexArray, noise: FloatArray | float) -> Received:
    """Where decoder k gets Σ_j gains[block, k, j] · s_j, and noise of that power: eq. (2)."""
    of_others = abs_squared(gains) * ~np.eye(gains.shape[-1], dtype=bool)
    return Received(gains.diagonal(axis1=1, axis2=2).copy(), of_others.sum(axis=2) + noise)


def joined(batches: Iterable[Received]) -> Received:
    return Received(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))


def bits(sinr: FloatArray) -> FloatArray:
    return np.log1p(sinr) / np.log(2)


def ergodic_rate(received: Received) -> FloatArray:
    """Eq. (4): E log₂(1 + SINR), for a decoder that knows its gains in each block."""
    return bits(received.sinr()).mean(axis=0)


def hardening_rate(received: Received) -> FloatArray:
    """The rate of a decoder that knows only the mean gain, and takes its fluctuation for noise."""
    wanted, disturbance = received
    unwanted = wanted.var(axis=0) + disturbance.mean(axis=0)
    return bits(quotient(abs_squared(wanted.mean(axis=0)), unwanted))


class HardeningTerms(NamedTuple):
    """The hardening bound at powers p: SINR = p · signal / (interference @ p + noise)."""

    signal: FloatArray  # (ue,)
    interference: FloatArray  # (ue, ue), with the fluctuation of the UE's own gain on the diagonal
    noise: FloatArray  # (ue,)

    def rate(self) -> FloatArray:
        """The rate (ue,) with all powers 1."""
        return bits(quotient(self.signal, self.interference.sum(axis=1) + self.noise))

    def sampling_error(self, blocks: int) -> float:
        """About the largest relative standard error of a UE's rate, if `blocks` gave the terms.

        Each gain counts as Gaussian, so an interferer's power spreads as widely as its mean.
        """
        unwanted = self.interference.sum(axis=1) + self.noise
        of_signal = 2 * quotient(self.interference.diagonal(), self.signal)
        of_unwanted = quotient((self.interference**2).sum(axis=1), unwanted**2)
        sinr = quotient(self.signal, unwanted)
        slope = quotient(sinr, (1 + sinr) * np.log1p(sinr))  # of log rate over log SINR
        return float((slope * np.sqrt((of_signal + of_unwanted) / blocks)).max())


def hardening_terms(batches: Iterable[tuple[ComplexArray, FloatArray]]) -> HardeningTerms:
    """The terms, from each batch's gains (block, k, j) and noise powers (block, k)."""
    wanted, noise, total = [], [], np.zeros(1)
    for gains, noise_powers in batches:
        wanted.append(gains.diagonal(axis1=1, axis2=2).copy())
        noise.append(noise_powers)
        total = total + abs_squared(gains).sum(axis=0)
    own = np.concatenate(wanted)
    interference = total / len(own)
    np.fill_diagonal(interference, own.var(axis=0))
    return HardeningTerms(
        abs_squared(own.mean(axis=0)), interference, np.concatenate(noise).mean(axis=0)
    )


def spectral_efficiency(rate: FloatArray, pilots: int, block_symbols: int) -> FloatArray:
    """The paper's eq. (18)."""
    return (1 - pilots / block_symbols) * rate
