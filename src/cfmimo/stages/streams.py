"""Random streams keyed by (seed, layout, purpose), so that no result depends on the schedule."""

import random
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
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

    @contextmanager
    def as_global(self, purpose: str) -> Iterator[None]:
        """Seed `np.random` and `random`, for users' functions. Both are restored afterwards."""
        of_numpy, of_python = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
        rng = self(f"global {purpose}")
        np.random.seed(rng.integers(2**32, size=4))  # noqa: NPY002
        random.seed(rng.bytes(16))
        try:
            yield
        finally:
            np.random.set_state(of_numpy)  # noqa: NPY002
            random.setstate(of_python)
