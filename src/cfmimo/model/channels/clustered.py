"""Clusters of rays at the RU, with the angles of 3GPP TR 38.901 §7.5 for the UMi street canyon.

The parameters are those of Release 16.

The standard calls the RU's side departure. As there, angles are in degrees until the rays are
made; ASD and ZSD are the spreads in azimuth and zenith, and K is the Ricean factor.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.channels.modes import Modes
from cfmimo.model.channels.multipath import path_covariances, uniform_modes
from cfmimo.model.channels.pairs import LargeScale, Paths
from cfmimo.model.choices import declare
from cfmimo.model.context import StepContext

LOS_CLUSTERS, NLOS_CLUSTERS = 12, 19
_LOWEST_CARRIER_GHZ = 2  # below it, Table 7.5-6 takes UMi's spreads at this carrier
# Where a cluster's 20 rays lie, for a spread of 1°.
RAY_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551], [1, -1]
).ravel()
# Correlations of shadowing, K, ASD and ZSD. Shadowing is first, since the path loss has drawn it.
_LOS_CORRELATION = np.array(
    [[1, 0.5, -0.5, 0], [0.5, 1, -0.2, 0], [-0.5, -0.2, 1, 0.5], [0, 0, 0.5, 1]]
)
_NLOS_CORRELATION = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.5], [0, 0, 0.5, 1]])


class Spreads(NamedTuple):
    """The standard's large-scale parameters, each (ue,). K counts only with a line of sight."""

    k_db: FloatArray
    asd: FloatArray
    zsd: FloatArray
    median_zsd: FloatArray


def draw_spreads(links: LargeScale, rng: np.random.Generator) -> Spreads:
    """Step 4, given the shadowing. `links` is one RU's, with arrays (ue,)."""
    los, distance, rise = links.los, links.distance_m, links.ue_above_ru_m
    independent = np.vstack([links.shadowing, rng.standard_normal((3, len(los)))])
    _, k, asd, zsd = np.where(
        los, *(np.linalg.cholesky(c) @ independent for c in (_LOS_CORRELATION, _NLOS_CORRELATION))
    )
    f = np.log10(1 + max(links.carrier_ghz, _LOWEST_CARRIER_GHZ))
    log_asd = np.where(los, 1.21 - 0.05 * f + 0.41 * asd, 1.53 - 0.23 * f + (0.33 + 0.11 * f) * asd)
    mean_log_zsd = np.where(
        los,
        np.maximum(-0.21, 0.83 - 0.0148 * distance + 0.01 * abs(rise)),
        np.maximum(-0.5, 0.2 - 0.0031 * distance + 0.01 * np.maximum(rise, 0)),
    )
    return Spreads(
        k_db=9 + 5 * k,
        asd=np.minimum(10**log_asd, 104),
        zsd=np.minimum(10 ** (mean_log_zsd + 0.35 * zsd), 52),
        median_zsd=10**mean_log_zsd,
    )


def _cluster_powers(los: BoolArray, rng: np.random.Generator) -> FloatArray:
    """Steps 5 and 6: (ue, cluster), summing to 1. The delay spread cancels out of them."""
    shape = len(los), NLOS_CLUSTERS
    exists = np.arange(NLOS_CLUSTERS) < np.where(los, LOS_CLUSTERS, NLOS_CLUSTERS)[:, None]
    falling = -np.sort(-rng.random(shape) * exists)
    delay_scaling = np.where(los, 3, 2.1)[:, None]
    powers = falling ** (delay_scaling - 1) * 10 ** (-3 * rng.standard_normal(shape) / 10)
    return powers / powers.sum(axis=1, keepdims=True)


def _cluster_offsets(
    size: FloatArray, spread: FloatArray, los: BoolArray, rng: np.random.Generator
) -> FloatArray:
    """Step 7: offsets (ue, cluster) from the direct path. In LOS the first cluster lies on it."""
    offsets = rng.choice([-1, 1], size.shape) * size
    offsets += spread[:, None] / 7 * rng.standard_normal(size.shape)
    return offsets - los[:, None] * offsets[:, :1]


def clustered_paths(bearing: FloatArray, links: LargeScale, rng: np.random.Generator) -> Paths:
    """The paths (ue, path) of one RU: the direct one, then each cluster's rays. Σ power = 1."""
    los = links.los
    k_db, asd, zsd, median_zsd = draw_spreads(links, rng)
    direct_power = los / (1 + 10 ** (-k_db / 10))
    powers = _cluster_powers(los, rng) * (1 - direct_power[:, None])

    with_direct = powers.copy()
    with_direct[:, 0] += direct_power
    relative = with_direct / with_direct.max(axis=1, keepdims=True)
    weakness = -np.log(np.where(relative > 0, relative, 1))
    c_azimuth = np.where(los, 1.146 * polyval(k_db, [1.1035, -0.028, -0.002, 0.0001]), 1.273)
    c_zenith = np.where(los, 1.104 * polyval(k_db, [1.3086, 0.0339, -0.0077, 0.0002]), 1.184)
    azimuths = _cluster_offsets((2 * asd / 1.4 / c_azimuth)[:, None] * weakness**0.5, asd, los, rng)
    zeniths = _cluster_offsets((zsd / c_zenith)[:, None] * weakness, zsd, los, rng)
    nlos_offset = -(10 ** (3.3 - 1.5 * np.log10(np.maximum(links.distance_m, 10))))
    zeniths += np.where(los, 0, nlos_offset)[:, None]

    # Step 8 pairs the rays' azimuths with their zeniths at random.
    shuffled = rng.permuted(np.tile(RAY_OFFSETS, (*powers.shape, 1)), axis=-1)
    ray_azimuths = azimuths[..., None] + np.where(los, 3, 10)[:, None, None] * RAY_OFFSETS
    ray_zeniths = zeniths[..., None] + 3 / 8 * median_zsd[:, None, None] * shuffled

    def around(direct: FloatArray, rays_deg: FloatArray) -> FloatArray:
        rays = direct[:, None] + np.radians(rays_deg).reshape(len(direct), -1)
        return np.column_stack([direct, rays])

    zenith = around(np.arctan2(links.distance_m, links.ue_above_ru_m), ray_zeniths)
    ray_powers = (powers / len(RAY_OFFSETS)).repeat(len(RAY_OFFSETS), axis=1)
    return Paths(
        np.column_stack([direct_power, ray_powers]),
        around(bearing, ray_azimuths),
        abs(zenith - 2 * np.pi * np.round(zenith / (2 * np.pi))),  # folded back at the poles
    )


@declare(returns="modes", needs=("power_share", "large_scale"))
def clustered_modes(azimuth: FloatArray, context: StepContext) -> Modes:
    """Clusters for each pair, in the LOS state and with the shadowing that its path loss has."""
    *of_pairs, carrier_ghz = context.large_scale
    has_mean, direct = context.rician_factor == "model", []

    def by_ru() -> Iterator[Paths]:
        for bearing, distance, rise, los, shadowing in zip(azimuth, *of_pairs, strict=True):
            links = LargeScale(distance, rise, los, shadowing, carrier_ghz)
            paths = clustered_paths(bearing, links, context.rng)
            if has_mean:  # the direct ray then fades no longer
                steering = context.array.steering(paths.azimuth[:, 0], paths.zenith[:, 0])
                direct.append(np.sqrt(paths.power[:, :1] / context.antennas) * steering)
                paths.power[:, 0] = 0
            yield paths

    shape = *azimuth.shape, 1 + NLOS_CLUSTERS * len(RAY_OFFSETS)
    modes = uniform_modes(path_covariances(by_ru(), context.array), shape, context)
    return modes._replace(direct=np.array(direct)) if has_mean else modes
