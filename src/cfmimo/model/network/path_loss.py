"""Path-loss models. The table gives `propagation.model` its choices.

A model is a function (distance_m, context) that returns the gains β in dB (ru, ue), for distances
along the ground. If it declares so, it returns them with the pairs' line of sight.
`stages/fading.py` fills the context.
"""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.choices import Choices, declare
from cfmimo.model.context import StepContext
from cfmimo.model.network.umi import Umi


@declare(returns="gains_and_los")
def umi(distance_m: FloatArray, context: StepContext) -> tuple[FloatArray, BoolArray]:
    """TR 38.901's UMi street canyon, with line of sight and shadowing drawn for each pair."""
    model = Umi(context.carrier_ghz, context.ru_height_m, context.ue_height_m)
    los, beta_db = model.draw(distance_m, context.rng)
    return beta_db, los


def correlation_root(correlation: FloatArray) -> FloatArray:
    """A with AAᵀ = correlation (ue, ue), and with rows of unit norm.

    Two UEs at one place make the matrix singular, and a small torus can give it negative
    eigenvalues. Those count as 0, and each UE keeps its variance.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _refuse_negative(**options: float) -> None:
    for name, value in options.items():
        if value < 0:
            raise InputError(f"propagation.options.{name} = {value:g}: it must be at least 0.")


def log_distance(
    distance_m: FloatArray,
    context: StepContext,
    *,
    gain_at_1m_db: float = -30.5,
    exponent: float = 3.67,
    shadowing_db: float = 4.0,
    decorrelation_m: float = 9.0,
) -> FloatArray:
    """The path loss of Demir, Björnson and Sanguinetti's book, whose values are the defaults.

    β = gain_at_1m_db − 10·exponent·log₁₀(d / 1 m) + shadowing, with d in three dimensions.
    At one RU, the shadowing of two UEs δ apart correlates by 2^(−δ / decorrelation_m).
    """
    _refuse_negative(exponent=exponent, shadowing_db=shadowing_db, decorrelation_m=decorrelation_m)
    shadowing = context.rng.standard_normal(distance_m.shape)
    if decorrelation_m > 0:
        shadowing = shadowing @ correlation_root(2 ** (-context.ue_distance_m / decorrelation_m)).T
    distance_3d = np.hypot(distance_m, context.ru_height_m - context.ue_height_m)
    return gain_at_1m_db - 10 * exponent * np.log10(distance_3d) + shadowing_db * shadowing


def three_slope(
    distance_m: FloatArray,
    context: StepContext,
    *,
    gain_at_1km_db: float = -140.715,
    exponent: float = 3.5,
    near_m: float = 10.0,
    far_m: float = 50.0,
    shadowing_db: float = 8.0,
) -> FloatArray:
    """The path loss of Ngo, Ashikhmin, Yang, Larsson and Marzetta, whose values are the defaults.

    Beyond `far_m`, β = gain_at_1km_db − 10·exponent·log₁₀(d / 1 km) + independent shadowing, with d
    along the ground. Closer in, β is unshadowed with the exponent 2, and flat within `near_m`.
    """
    _refuse_negative(exponent=exponent, shadowing_db=shadowing_db)
    if not 0 < near_m <= far_m:
        raise InputError(
            f"propagation.options.near_m = {near_m:g}: it must be above 0 and at most "
            f"far_m = {far_m:g}."
        )
    far_loss = 10 * exponent * np.log10(np.maximum(distance_m, far_m) / 1000)
    near_gain = 20 * np.log10(far_m / np.clip(distance_m, near_m, far_m))
    shadowing = context.rng.normal(0, shadowing_db, distance_m.shape) * (distance_m > far_m)
    return gain_at_1km_db - far_loss + near_gain + shadowing


PATH_LOSS_MODELS = Choices(
    {"umi": umi, "log_distance": log_distance, "three_slope": three_slope},
    declarable={"returns": ("gains", "gains_and_los")},
)
