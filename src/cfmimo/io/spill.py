"""Keeping each layout's values of a variable until the last is known, in bounded memory."""

import os
import pickle
from collections.abc import Iterator
from typing import IO

import numpy as np


class SpillingList:
    """A growing list of arrays, which wait in a scratch file that lists may share."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self.shapes: list[tuple[int, ...]] = []
        self._scratch, self._offsets = scratch, list[int]()

    def append(self, values: np.ndarray) -> None:
        self.shapes.append(values.shape)
        self._offsets.append(self._scratch.seek(0, os.SEEK_END))
        pickle.dump(values, self._scratch, pickle.HIGHEST_PROTOCOL)

    def __iter__(self) -> Iterator[np.ndarray]:
        for offset in self._offsets:
            self._scratch.seek(offset)
            yield pickle.load(self._scratch)
