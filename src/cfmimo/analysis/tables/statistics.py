"""Means over layouts, with their intervals. NaN marks a layout where a value is undefined."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray


def count(values: FloatArray) -> IntArray:
    """How many values the `mean` rests on."""
    return np.count_nonzero(~np.isnan(values), axis=-1)


def mean(values: FloatArray) -> FloatArray:
    """Along the last axis. NaN, without a warning, where there is no value."""
    known = ~np.isnan(np.asarray(values, float))
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=-1, dtype=float) / known.sum(axis=-1)


def ci95(samples: FloatArray) -> FloatArray:
    """Half the width of Student's 95 % interval of the `mean`. NaN under two samples."""
    from scipy.special import stdtrit  # the planner imports this module, and needs no SciPy

    freedom = count(samples) - 1.0
    freedom = np.where(freedom > 0, freedom, np.nan)
    deviations = samples - np.asarray(mean(samples))[..., None]
    # The square of an error probability such as 1e-200 would be 0. A power of 2 scales exactly.
    _, exponent = np.frexp(mean(np.abs(deviations)))
    scaled = np.ldexp(deviations, -exponent[..., None])
    return np.ldexp(stdtrit(freedom, 0.975) * np.sqrt(mean(scaled**2) / freedom), exponent)


def ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """Samples whose mean is the ratio of the two means, and whose spread is that ratio's.

    The delta method, on layouts that both have.
    """
    both = ~np.isnan(numerator + denominator)
    top, bottom = (
        np.asarray(mean(np.where(both, v, np.nan)))[..., None] for v in (numerator, denominator)
    )
    bottom = np.where(bottom != 0, bottom, np.nan)
    return top / bottom + (numerator - top / bottom * denominator) / bottom


def quantile(values: FloatArray, share: float) -> FloatArray:
    """Samples whose mean is a quantile of all `values` (UE, layout), and whose spread is its own.

    The UEs of a layout are not independent. So this is Woodruff's method: the interval of the
    layouts' CDFs at the quantile, mapped through the inverse of the pooled CDF.
    """
    found, steps = np.quantile(values, share), (np.arange(len(values)) + 0.5) / len(values)
    below = np.array([np.interp(found, own, steps, 0, 1) for own in np.sort(values, axis=0).T])
    if not (half := ci95(below)) > 0:
        return np.full(len(below), found)
    ends = np.clip([share - half, share + half], 0, 1)
    slope = np.ptp(np.quantile(values, ends)) / np.ptp(ends)
    return found + slope * (below.mean() - below)
