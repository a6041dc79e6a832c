"""Random streams keyed by (seed, layout, purpose), so that no result depends on the schedule."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """The randomness of one layout. Tuning layouts share none with the reported ones."""

    seed: int
    layout: int
    tuning: bool = False

    def __call__(self, purpose: str) -> np.random.Generator:
        key = (int(self.tuning), self.layout, zlib.crc32(purpose.encode()))
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )
