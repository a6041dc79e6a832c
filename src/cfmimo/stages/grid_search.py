"""The best (τ_p, λ) on a grid that widens while its best value lies at an edge."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cfmimo.arrays import FloatArray

_WIDENING = 1.25
Setting = tuple[float, ...]


class Axis(NamedTuple):
    values: list[float]  # rising
    lowest: float
    highest: float
    digits: int  # decimals of a value that widening adds

    def beyond(self, index: int) -> list[float]:
        """The next value outwards from each edge that `index` lies on, within the bounds."""
        value, unit = self.values[index], 10.0**-self.digits
        lower = max(round(min(value / _WIDENING, value - unit), self.digits), self.lowest)
        upper = min(round(max(value * _WIDENING, value + unit), self.digits), self.highest)
        below = [lower] if index == 0 and lower < value else []
        return below + ([upper] if index == len(self.values) - 1 and upper > value else [])


def _best(means: FloatArray) -> tuple[int, ...]:
    """Of equal maxima the most central, so that a plateau does not count as an edge."""
    tied = np.argwhere(means == means.max())
    off_centre = ((tied - (np.array(means.shape) - 1) / 2) ** 2).sum(axis=1)
    return tuple(tied[off_centre.argmin()])


def search(
    axes: Sequence[Axis], evaluate: Callable[[list[Setting]], FloatArray]
) -> tuple[list[list[float]], FloatArray, Setting]:
    """The final grids, the scores (*grid, layout) and the best setting.

    `evaluate` gives the scores (setting, layout) of settings that it has not seen yet.
    """
    scores: dict[Setting, FloatArray] = {}
    while True:
        grids = [axis.values for axis in axes]
        new = [setting for setting in product(*grids) if setting not in scores]
        scores.update(zip(new, evaluate(new), strict=True))
        table = np.array([scores[s] for s in product(*grids)]).reshape(*map(len, grids), -1)
        best = _best(table.mean(axis=-1))
        added = [axis.beyond(index) for axis, index in zip(axes, best, strict=True)]
        if not any(added):
            return grids, table, tuple(grid[i] for grid, i in zip(grids, best, strict=True))
        axes = [
            a._replace(values=sorted(a.values + more)) for a, more in zip(axes, added, strict=True)
        ]
