"""Warnings about sites and gains that were read without fault, but make no physical sense."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfmimo.io.readers.site_positions import Sites
from cfmimo.model.arrays import FloatArray
from cfmimo.model.network.geometry import distances, looks_like_degrees

# TR 38.901 fits UMi for RUs at 10 m, below the rooftops. From 25 m on, a cell is its macrocell.
_UMI_HEIGHTS_M = {"RU": (3.0, 25.0), "UE": (1.5, 22.5)}
_UMI_FARTHEST_M = 5000
_TINY_SHARE, _TINY_SPAN_M = 0.01, 4.0
# Room for antenna gains, reflections, and a carrier that the config does not name.
_ABOVE_FREE_SPACE_DB = 30.0
_ABOVE_OTHERS_DB = 30.0
# An urban link: its path-loss exponent, and the scatter of its gain about that line.
_USUAL_EXPONENT, _USUAL_SCATTER_DB = 3.5, 8.0
# With these, about 1 in 500 true tables of a few RUs and UEs gets a warning.
_STANDARD_ERRORS, _WEAK_CORRELATION = 4.0, -0.25
_ALIKE_DB = 0.01  # the gains of real pairs, or of random draws, differ by more
_MOST_SITES = 1000  # of each kind, for the distances


class Geometry(NamedTuple):
    """A row for each site that begins with x and y in metres, and the side of a possible torus."""

    rus: FloatArray
    ues: FloatArray
    side_m: float | None = None


def tiny_spread(sites: Sites, positions: FloatArray, side_m: float) -> Iterator[str]:
    """Kilometres or degrees that were taken as metres. A stated unit is believed."""
    if sites.stated.unit or sites.unit not in (None, "m"):
        return
    span_m = np.ptp(positions, axis=0).max()
    is_tiny = span_m < _TINY_SHARE * side_m or side_m < _TINY_SPAN_M
    if span_m > 0 and is_tiny:
        yield (
            f"the sites span only {span_m:.3g} m in an area of {side_m:g} m, so they may not be "
            f"in metres. {sites.other_units()} For metres, state `unit: m` and check "
            "network.side_m."
        )


def heights_outside_umi(sites: Sites, kind: str) -> Iterator[str]:
    low, high = _UMI_HEIGHTS_M[kind]
    if sites.heights is None or (low <= sites.heights.min() and sites.heights.max() <= high):
        return
    yield (
        f"the {kind} heights, {sites.heights.min():g} to {sites.heights.max():g} m, are outside "
        f"UMi's range of {low:g} to {high:g} m. If they are not heights above the ground, "
        f"state the columns x and y, or write {sites.stated.mapping(height=False)}."
    )


def distances_outside_umi(positions: FloatArray, others: FloatArray) -> Iterator[str]:
    farthest_m = _distances(Geometry(positions, others), wrap=False).max()
    if farthest_m > _UMI_FARTHEST_M:
        yield (
            f"RUs and UEs lie up to {farthest_m / 1000:.1f} km apart, outside UMi's range of "
            f"{_UMI_FARTHEST_M / 1000:g} km. Look for a mistyped site, or keep those of one area."
        )


def of_gains(
    beta_db: FloatArray, geometry: Geometry | None, carrier_ghz: float, advice: str
) -> Iterator[str]:
    """`advice` is what to do about gains that are too strong."""
    if fault := _too_strong(beta_db, geometry, carrier_ghz):
        yield f"{fault} {advice}"
    # A gain that no distance allows would spoil the trend too.
    if geometry and not _too_strong(beta_db, None, carrier_ghz):
        yield from _not_falling(beta_db, geometry)


def of_samples(beta_db: FloatArray, geometry: Geometry | None, eligible_db: float) -> Iterator[str]:
    """Samples may have any scale. From `eligible_db` on, a gain reaches the threshold."""
    linked = beta_db[np.isfinite(beta_db)]
    if linked.size and linked.max() < eligible_db:
        yield (
            f"the gains are {linked.max():.0f} dB or less, so at this SNR no UE reaches "
            "association.threshold at any RU. Raise propagation.snr_db by the path loss that the "
            f"file includes: {10 - linked.max():.0f} puts the best pair 10 dB over the noise."
        )
    if linked.size > 1 and np.ptp(linked) < _ALIKE_DB:
        yield (
            "all pairs have the same mean power, so each seems to be normalized, and no UE is "
            "nearer to one RU than to another. Multiply each by the square root of its gain."
        )
    if geometry and looks_like_degrees(np.concatenate(geometry[:2])[:, :2]):
        yield "ru_xyz and ue_xyz span under half a metre. If they are degrees, give metres."
    elif geometry:
        yield from _not_falling(beta_db, geometry)


def _too_strong(beta_db: FloatArray, geometry: Geometry | None, carrier_ghz: float) -> str | None:
    """What is wrong with the strongest of the gains (RU, UE), if anything is."""
    at_one_metre_db = -32.45 - 20 * np.log10(carrier_ghz)

    gains, distance_m = beta_db, np.ones_like(beta_db[:1, :1])
    if geometry and beta_db.max() <= at_one_metre_db + _ABOVE_FREE_SPACE_DB:
        # The torus has the shorter distances, so this holds whichever the gains were made for.
        gains, distance_m = _sampled(beta_db), _distances(geometry, wrap=True)
    excess_db = gains - (at_one_metre_db - 20 * np.log10(distance_m))
    if excess_db.max() > _ABOVE_FREE_SPACE_DB:
        worst = excess_db.argmax()
        apart_m = np.broadcast_to(distance_m, gains.shape).flat[worst]
        return (
            f"a gain of {gains.flat[worst]:.4g} dB is {excess_db.max():.0f} dB above free space at "
            f"{apart_m:.0f} m and {carrier_ghz:g} GHz."
        )
    # One UE may well be far nearer than all others, but hardly within a metre.
    top = beta_db.max()
    others = beta_db[np.isfinite(beta_db) & (beta_db < top)]
    if top > at_one_metre_db and others.size and top - others.max() > _ABOVE_OTHERS_DB:
        return f"a gain of {top:.4g} dB is {top - others.max():.0f} dB above all others."
    return None


def _not_falling(beta_db: FloatArray, geometry: Geometry) -> Iterator[str]:
    """Gains that belong to other pairs than these. They may be made for a plane or a torus."""
    gains = _sampled(beta_db)
    either = [_distances(geometry, wrap) for wrap in (False, True)]
    fits = [_fit(gains, distance_m) for distance_m in either]
    correlation = min(fit.correlation for fit in fits)
    shortfall = min(fit.shortfall for fit in fits)
    is_square = beta_db.shape[0] == beta_db.shape[1]
    swapped = min(_fit(gains.T, d).correlation for d in either) if is_square else 0.0
    # Fisher's transform gives a correlation of n values the standard error 1/√(n - 3).
    count = int(np.isfinite(gains).sum())
    improvement = (math.atanh(correlation) - math.atanh(swapped)) * math.sqrt(max(count - 3, 0) / 2)
    if improvement > _STANDARD_ERRORS and swapped < _WEAK_CORRELATION:
        yield (
            "the gains fall with distance far better if rows and columns are swapped. "
            "Give a row for each RU, or label the rows and columns."
        )
    elif correlation > _WEAK_CORRELATION and shortfall > _STANDARD_ERRORS:
        yield (
            f"the gains do not fall with distance (correlation {correlation:+.2f}), so they may "
            "belong to other pairs. Check the order of the RUs and UEs, that rows are RUs, and "
            "the sites' coordinates."
        )


class _Fit(NamedTuple):
    correlation: float  # of the gain in dB with the logarithm of the distance
    shortfall: float  # by how many standard errors the exponent is below the usual one


def _fit(gains: FloatArray, distance_m: FloatArray) -> _Fit:
    """Few pairs or like distances give a small shortfall, and so prove nothing."""
    is_linked = np.isfinite(gains)
    if np.count_nonzero(is_linked) < 4:
        return _Fit(0.0, 0.0)
    x, y = 10 * np.log10(distance_m[is_linked]), np.maximum(gains[is_linked], -300)
    x, y = x - x.mean(), y - y.mean()
    spread, scatter = np.linalg.norm(x), np.linalg.norm(y)
    if spread < 1e-6 or scatter < 1e-6:
        return _Fit(0.0, 0.0)
    exponent = -(x @ y) / spread**2
    correlation = np.clip(x @ y / (spread * scatter), -0.99, 0.99)
    return _Fit(
        float(correlation), float((_USUAL_EXPONENT - exponent) * spread / _USUAL_SCATTER_DB)
    )


def sampling_step(count: int) -> int:
    """Of this many sites, the step between those that are judged."""
    return -(-count // _MOST_SITES)


def _sampled(gains: FloatArray) -> FloatArray:
    return gains[:: sampling_step(gains.shape[0]), :: sampling_step(gains.shape[1])]


def _distances(geometry: Geometry, wrap: bool) -> FloatArray:
    """Between the sites that `_sampled` keeps, and at least 1 m."""
    rus, ues = (
        points[:: sampling_step(len(points)), :2] for points in (geometry.rus, geometry.ues)
    )
    is_torus = wrap and geometry.side_m is not None
    return np.maximum(distances(rus, ues, geometry.side_m or 1.0, is_torus), 1.0)
