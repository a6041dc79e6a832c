"""Draws for each data block that are too many to hold, read like an array."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from cfmimo.model.arrays import ComplexArray


class DrawnBlocks:
    """Reads like an array (realization, ...), by slices of realizations.

    A slice has the same values however it is reached, and consecutive slices draw nothing twice.
    `draw` must give the same batches on every call.
    """

    def __init__(self, draw: Callable[[], Iterator[ComplexArray]], shape: tuple[int, ...]) -> None:
        self.shape, self._draw = shape, draw
        self._restart()

    def _restart(self) -> None:
        self._blocks, self._drawn = chain.from_iterable(self._draw()), 0

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, realizations: slice) -> ComplexArray:
        wanted = range(len(self))[realizations]
        if wanted.step < 0:
            raise IndexError("realizations can only be read forwards")
        if wanted.start < self._drawn:
            self._restart()
        found = np.empty((len(wanted), *self.shape[1:]), np.complex64)
        for row, realization in enumerate(wanted):
            while self._drawn <= realization:
                found[row] = next(self._blocks)
                self._drawn += 1
        return found
