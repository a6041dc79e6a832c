"""What a channel model returns, checked and turned into modes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import FloatArray, abs_squared, traces
from cfmimo.model.channels.modes import Modes
from cfmimo.model.channels.multipath import ranked_modes
from cfmimo.model.channels.rician import Rician
from cfmimo.model.choices import facts_of
from cfmimo.model.context import StepContext


def modes_from(model: Callable[..., Any], azimuth: FloatArray, context: StepContext) -> Modes:
    name, given = model.__name__, model(azimuth, context)
    if facts_of(model).get("returns") == "modes":
        if not isinstance(given, Modes):
            raise InputError(f"{name} declares that it returns modes. Return covariances instead.")
        return given

    _check_factor(name, isinstance(given, Rician), context.rician_factor)
    (rus, ues), antennas = azimuth.shape, context.antennas
    axes = {"ru": rus, "ue": ues, "antenna": antennas}
    covariances = given.covariance if isinstance(given, Rician) else given
    matrices = checks.shaped(f"{name} returned", covariances, **axes, antenna2=antennas)
    if not isinstance(given, Rician):
        return _covariance_modes(name, matrices, context)
    subject = f"{name} returned, as `mean`,"
    mean = checks.finite(subject, checks.shaped(subject, given.mean, **axes))
    return _rician_modes(name, matrices, mean.astype(complex), context)


def _check_factor(name: str, has_mean: bool, rician_factor: float | str | None) -> None:
    if rician_factor == "model" and not has_mean:
        raise InputError(
            f"channel.rician_factor: model takes the model's own mean, but {name} returned none. "
            "Return cfmimo.Rician(covariance, mean), or give a factor in dB."
        )
    if has_mean and rician_factor not in (None, "model"):
        raise InputError(
            f"{name} returned a mean, and channel.rician_factor = {rician_factor} gives another. "
            "Set it to null."
        )


def _covariance_modes(name: str, matrices: np.ndarray, context: StepContext) -> Modes:
    """The modes of the covariances (ru, ue, M, M), in any scale, that the function `name` gave."""
    basis, share = np.empty(matrices.shape, np.complex64), np.empty(matrices.shape[:3])
    for ru, of_ru in enumerate(matrices):  # one RU at a time bounds the memory
        values, vectors = np.linalg.eigh(checks.covariances(f"{name} returned", of_ru))
        share[ru], basis[ru] = np.maximum(values[:, ::-1], 0), vectors[..., ::-1]
    if not share.any(axis=-1).all():
        raise InputError(
            f"{name} returned a covariance of zeros. β sets the scale, so give a shape."
        )
    return ranked_modes(basis, share, context)


def _rician_modes(name: str, matrices: np.ndarray, mean: np.ndarray, context: StepContext) -> Modes:
    """The same for channels that also have a mean (ru, ue, M), in the scale of the covariances."""
    # A pair that has only a mean needs some shape, which then gets no power.
    has_only_mean = np.asarray(mean.any(axis=-1) & ~matrices.any(axis=(2, 3)))
    shapes = matrices + has_only_mean[..., None, None] * np.eye(context.antennas)
    modes = _covariance_modes(name, shapes, context)
    power = traces(matrices) + abs_squared(mean).sum(axis=-1)
    return modes._replace(direct=mean / np.sqrt(power)[..., None])
