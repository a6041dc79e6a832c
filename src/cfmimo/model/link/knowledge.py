"""What a network knows besides its channel estimates. A combiner sees nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, read_only, weighted_sums
from cfmimo.model.csi.estimates import Csi, aged_errors


@dataclass(frozen=True, eq=False)
class Knowledge:
    """The clusters, gains and covariances, at unit noise and with the UEs' powers in them.

    serves     (L, K)        whether RU ℓ serves UE k
    active     (K,)          whether some RU serves the UE. The others are silent
    estimated  (L, K)        whether the RU has an estimate of the UE. Elsewhere ĥ = 0
    gain       (L, K)        SNR·β
    errors     (L, K, M, M)  covariance of h − ĥ
    floor      (L, M, M)     covariance of all UEs too weak to have their own
    rng                      a random generator for the combiner
    correlation              ρ of the channels with those that the pilots saw. ĥ and C include it

    No array here can be written to, since every block and the bounds share it.
    """

    serves: BoolArray
    estimated: BoolArray
    gain: FloatArray
    floor: ComplexArray
    errors_at: Callable[[int], ComplexArray]
    rng: np.random.Generator
    correlation: float = 1.0
    _noise: dict[tuple[int, bytes], ComplexArray] = field(default_factory=dict)

    @property
    def antennas(self) -> int:
        return self.floor.shape[-1]

    @cached_property
    def active(self) -> BoolArray:
        return read_only(np.asarray(self.serves.any(axis=0)))

    @cached_property
    def errors(self) -> ComplexArray:
        return read_only(np.array([self.errors_at(ru) for ru in range(len(self.serves))]))

    @cached_property
    def neighbours(self) -> BoolArray:
        """(K, K): whether two UEs have a serving RU in common. An active UE is its own."""
        return read_only(self.serves.T.astype(float) @ self.serves > 0)

    def unknown_gain(self, pairs: BoolArray) -> FloatArray:
        """The active UEs' gains (L, K), less what exact estimates of `pairs` still show of them."""
        return self.gain * self.active * (1 - self.correlation**2 * pairs)

    @cached_property
    def white_noise(self) -> FloatArray:
        """The paper's σ² (L,): unit noise, the UEs that an RU does not serve, and the ageing."""
        return read_only(1 + self.unknown_gain(self.serves).sum(axis=1))

    def noise(self, ru: int, ues: BoolArray) -> ComplexArray:
        """I + floor + the error covariances of `ues` (K,), at one RU: (M, M)."""
        key = int(ru), ues.tobytes()
        if key not in self._noise:
            errors = weighted_sums(ues, self.errors_at(int(ru)))
            self._noise[key] = read_only(np.eye(self.antennas) + self.floor[ru] + errors)
        return self._noise[key]

    @cached_property
    def total_noise(self) -> ComplexArray:
        """`noise` with all active UEs, at each RU: (L, M, M)."""
        return read_only(np.array([self.noise(ru, self.active) for ru in range(len(self.serves))]))


def knowledge_of(
    csi: Csi,
    serves: BoolArray,
    gain: FloatArray,
    antennas: int,
    power: FloatArray | None = None,
    rng: np.random.Generator | None = None,
    correlation: float = 1.0,
) -> Knowledge:
    """What a scheme knows when the UEs send their data with `power` (K,), or at full power."""

    @lru_cache(1)
    def errors_at(ru: int) -> ComplexArray:
        errors = aged_errors(csi, correlation, ru)
        return read_only(errors if power is None else errors * power[:, None, None])

    floor = 0j if csi.floor is None else csi.floor
    return Knowledge(
        read_only(serves),
        read_only(csi.estimated),
        read_only(gain if power is None else gain * power),
        np.broadcast_to(floor, (len(serves), antennas, antennas)),
        errors_at,
        np.random.default_rng(rng),
        correlation,
    )
