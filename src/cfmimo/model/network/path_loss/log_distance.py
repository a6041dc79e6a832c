"""The path loss of Demir, Björnson and Sanguinetti's book, whose values are the defaults."""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import FloatArray
from cfmimo.model.context import StepContext


def correlation_root(correlation: FloatArray) -> FloatArray:
    """A with AAᵀ = correlation (ue, ue), and with rows of unit norm.

    Two UEs at one place make the matrix singular, and a small torus can give it negative
    eigenvalues. Those count as 0, and each UE keeps its variance.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def log_distance(
    distance_m: FloatArray,
    context: StepContext,
    *,
    gain_at_1m_db: float = -30.5,
    exponent: float = 3.67,
    shadowing_db: float = 4.0,
    decorrelation_m: float = 9.0,
) -> FloatArray:
    """β = gain_at_1m_db − 10·exponent·log₁₀(d / 1 m) + shadowing, with d in three dimensions.

    At one RU, the shadowing of two UEs δ apart correlates by 2^(−δ / decorrelation_m).
    """
    given = {"exponent": exponent, "shadowing_db": shadowing_db, "decorrelation_m": decorrelation_m}
    for name, value in given.items():
        if value < 0:
            raise InputError(f"propagation.options.{name} = {value:g}: it must be at least 0.")
    shadowing = context.rng.standard_normal(distance_m.shape)
    if decorrelation_m > 0:
        shadowing = shadowing @ correlation_root(2 ** (-context.ue_distance_m / decorrelation_m)).T
    distance_3d = np.hypot(distance_m, context.ru_height_m - context.ue_height_m)
    return gain_at_1m_db - 10 * exponent * np.log10(distance_3d) + shadowing_db * shadowing
