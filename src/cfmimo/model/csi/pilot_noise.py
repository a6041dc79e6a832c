"""The noise on the DMRS pilots, CN(0, 1/(τ_p · pilot power)) after pilot matching.

The pilots that an RU's own UEs use have a random stream of their own. So the served pairs'
estimates are the same whichever other pairs are estimated.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import (
    BATCH,
    BoolArray,
    ComplexArray,
    IntArray,
    RandomStreams,
    complex_normal,
)


class Dmrs(NamedTuple):
    """Who sends which pilot, and who listens."""

    pilot: IntArray  # (ue,), −1 for a silent UE
    pilots: int  # τ_p
    serves: BoolArray  # (ru, ue)
    pilot_power: float = 1.0  # in units of a UE's full data power

    @property
    def noise(self) -> float:
        """The variance of the noise on a matched pilot."""
        return 1 / (self.pilots * self.pilot_power)


def noise_streams(streams: RandomStreams, tuning: bool) -> list[np.random.Generator]:
    """The streams of the pilots that an RU's own UEs use, and of its other pilots."""
    suffix = " for tuning" if tuning else ""
    return [streams("pilot noise" + suffix), streams("noise of unused pilots" + suffix)]


def drawing_order(dmrs: Dmrs) -> tuple[IntArray, int]:
    """In which place each (ru, pilot) gets its noise, and how many of them served UEs use.

    Those come first, in the order of the served pairs.
    """
    rus = len(dmrs.serves)
    ru, ue = np.nonzero(dmrs.serves)
    used = dict.fromkeys((ru * dmrs.pilots + dmrs.pilot[ue]).tolist())
    unused = [cell for cell in range(rus * dmrs.pilots) if cell not in used]
    return np.argsort([*used, *unused]).reshape(rus, dmrs.pilots), len(used)


def _white_noise(rng: np.random.Generator, rows: int, antennas: int) -> ComplexArray:
    """CN(0, I) as (block, row, antenna).

    Any arrangement of the random numbers would do. This one keeps each seed's results.
    """
    parts = complex_normal(rng, (rows, antennas, BATCH)).view(np.float32)
    on_dft_columns = parts[..., :BATCH] + 1j * parts[..., BATCH:].astype(float)
    return np.fft.fft(on_dft_columns, axis=1, norm="ortho").transpose(2, 0, 1)


def pilot_noise(
    dmrs: Dmrs, antennas: int, streams: RandomStreams, tuning: bool = False
) -> Iterator[ComplexArray]:
    """The noise (block, ru, pilot, antenna) of one whole batch after another, without end."""
    order, used = drawing_order(dmrs)
    of_used, of_unused = noise_streams(streams, tuning)
    while True:
        first = _white_noise(of_used, used, antennas)
        rest = _white_noise(of_unused, order.size - used, antennas)
        yield np.concatenate([first, rest], axis=1)[:, order] * np.sqrt(dmrs.noise)
