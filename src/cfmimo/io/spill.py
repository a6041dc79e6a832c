"""Keeping each layout's values of a variable until the last is known, in bounded memory."""

import os
from collections.abc import Iterator
from typing import IO

import numpy as np

_LARGEST_IN_MEMORY = 2**18  # bytes


class SpillingList:
    """A growing list of arrays. The large ones wait in a scratch file, which lists may share."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self.shapes: list[tuple[int, ...]] = []
        self.nonzero = 0  # entries, in all arrays
        self._scratch = scratch
        self._arrays_or_offsets: list[np.ndarray | int] = []

    def append(self, values: np.ndarray) -> None:
        self.shapes.append(values.shape)
        self.nonzero += int(np.count_nonzero(values))
        if values.nbytes <= _LARGEST_IN_MEMORY:
            self._arrays_or_offsets.append(values)
        else:
            self._arrays_or_offsets.append(self._scratch.seek(0, os.SEEK_END))
            np.save(self._scratch, values)

    def __iter__(self) -> Iterator[np.ndarray]:
        for item in self._arrays_or_offsets:
            if isinstance(item, int):
                self._scratch.seek(item)
                yield np.load(self._scratch)
            else:
                yield item
