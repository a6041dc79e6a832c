"""The best (τ_p, λ) on a grid that widens while its best value lies at an edge."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray, quotient

_WIDENING = 1.25
# Over λ the sum SE has plateaus, and may rise again past one. So a near tie at an edge counts.
_TIE = 1e-3
MOST_GROWTH = 8  # times the first count of layouts
_DRAWS = 2000
Setting = tuple[float, ...]


class Axis(NamedTuple):
    values: list[float]  # rising
    lowest: float
    highest: float
    digits: int  # decimals of a value that widening adds
    usual: float | None = None  # preferred among ties

    def widened(self, contenders: IntArray) -> "Axis":
        """With one more value past each edge that a contender lies on, within the bounds."""
        first, last, unit = self.values[0], self.values[-1], 10.0**-self.digits
        lower = max(round(min(first / _WIDENING, first - unit), self.digits), self.lowest)
        further = min(last * _WIDENING, (last + self.highest) / 2)  # λ near 1 is slow to solve
        upper = min(round(max(further, last + unit), self.digits), self.highest)
        below = [lower] if 0 in contenders and lower < first else []
        above = [upper] if len(self.values) - 1 in contenders and upper > last else []
        return self._replace(values=below + self.values + above)


def _chosen(axes: Sequence[Axis], table: FloatArray) -> tuple[int, ...]:
    """The maximum of the scores (*grid, layout), moved to a usual value where it only ties.

    A tie is within 0.1 %, or within one standard error of the paired difference. Without this,
    noise would pick a λ on a plateau, often one that is far slower to solve.
    """
    best = list(np.unravel_index(table.mean(axis=-1).argmax(), table.shape[:-1]))
    for position, axis in enumerate(axes):
        if axis.usual is not None:
            top = table[tuple(best)]
            losses = top - table[*best[:position], :, *best[position + 1 :]]
            error = losses.std(axis=1) / np.sqrt(max(len(top) - 1, 1))
            tied = losses.mean(axis=1) <= np.maximum(error, _TIE * top.mean())
            distance = abs(np.log(np.array(axis.values) / axis.usual))
            best[position] = np.where(tied, distance, np.inf).argmin()
    return tuple(map(int, best))


def expected_loss(table: FloatArray) -> float:
    """The share of the best true mean that a choice by the scores (*grid, layout) likely loses.

    The true means are taken as Gaussian around the measured ones, with the layouts' covariance.
    """
    scores = table.reshape(-1, layouts := table.shape[-1])
    means = scores.mean(axis=1, keepdims=True)
    weights = np.random.default_rng(0).standard_normal((layouts, _DRAWS))
    possible = means + (scores - means) @ weights / np.sqrt(layouts * (layouts - 1))
    return float(quotient((possible.max(axis=0) - possible[means.argmax()]).mean(), means.max()))


def search(
    axes: Sequence[Axis],
    evaluate: Callable[[int, list[Setting]], Iterable[float]],
    layouts: int,
    allowed_loss: float = 0.0,
) -> tuple[list[list[float]], FloatArray, Setting]:
    """The final grids, the scores (*grid, layout) and the best setting.

    `evaluate` gives one layout's scores of settings that it has not seen yet. With `allowed_loss`,
    layouts are added until `expected_loss` is below it.
    """
    scores: list[dict[Setting, float]] = [{} for _ in range(layouts)]
    while True:
        grids = [axis.values for axis in axes]
        settings = list(product(*grids))
        for layout, known in enumerate(scores):
            if new := [setting for setting in settings if setting not in known]:
                known.update(zip(new, evaluate(layout, new), strict=True))
        table = np.array([[known[s] for known in scores] for s in settings])
        table = table.reshape(*map(len, grids), -1)
        means = table.mean(axis=-1)
        contenders = np.nonzero((means >= (1 - _TIE) * means.max()) & (means > 0))
        wider = [axis.widened(at) for axis, at in zip(axes, contenders, strict=True)]
        may_grow = allowed_loss and len(scores) < MOST_GROWTH * layouts
        if wider != list(axes):
            axes = wider
        elif may_grow and (len(scores) == 1 or expected_loss(table) > allowed_loss):
            scores.append({})
        else:
            best = tuple(grid[i] for grid, i in zip(grids, _chosen(axes, table), strict=True))
            return grids, table, best
