"""A user's channel estimator as a CSI scheme."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, Covariances, FloatArray
from cfmimo.model.csi.estimates import (
    Csi,
    batch_name,
    has_estimate,
    taken_as_exact,
    white_covariances,
)


class ChannelEstimate(NamedTuple):
    """Channel estimates at unit noise, with what is known of their errors."""

    estimates: ComplexArray  # (block, ru, ue, antenna)
    errors: ComplexArray | None = None  # (ru, ue, antenna, antenna), the covariance of h − ĥ


def _checked(name: str, given: Any, received: ComplexArray, ues: int) -> ChannelEstimate:
    blocks, rus, _, antennas = received.shape
    estimates, errors = given if isinstance(given, tuple) and len(given) == 2 else (given, None)
    subject = f"{name} returned"
    estimates = checks.shaped(
        subject, estimates, realization=blocks, ru=rus, ue=ues, antenna=antennas
    )
    if errors is not None:
        axes = {"ru": rus, "ue": ues, "antenna": antennas, "antenna2": antennas}
        errors = checks.shaped(f"{subject}, as `errors`,", errors, **axes)
    return ChannelEstimate(checks.measured(subject, estimates).astype(complex), errors)


def _are_same(errors: ComplexArray | None, first: ComplexArray | None) -> bool:
    if errors is None or first is None:
        return errors is first
    return np.array_equal(errors, first) or np.allclose(errors, first, atol=0)


def own_scheme(
    name: str,
    call: Callable[[ComplexArray, str], Any],
    first_received: ComplexArray,
    read: BoolArray,
    gain: FloatArray,
    known: Covariances | None,
) -> Csi:
    """The scheme of a function, which `call` runs on the received pilots of a named batch.

    The combiner must know the errors beforehand, so the first batch shows them, and also which
    pairs get no estimate. `known` are the covariances that the function asked for, if any.
    The scheme states no property, since nothing shows that it is linear or MMSE.
    """
    ues, white = gain.shape[1], white_covariances(gain, first_received.shape[3])
    first = _checked(name, call(first_received, batch_name(0)), first_received, ues)
    is_given = has_estimate(first.estimates)
    estimated = read & is_given
    stated = None
    if first.errors is not None:  # a copy, since the function may fill the same array again
        stated = checks.errors(f"{name}: errors", first.errors.copy(), gain)

    def estimate(received: ComplexArray, batch: str) -> Blocks:
        estimates, errors = _checked(name, call(received, batch), received, ues)
        if not _are_same(errors, stated):
            raise InputError(
                f"{name} returned other errors than in its first call. They must rest on "
                "statistics alone, and not on the received pilots."
            )
        return estimates * read[..., None]

    if stated is None:
        as_for_pm = taken_as_exact(estimated, None, white)
        return Csi(estimated, None, as_for_pm.errors, estimator=estimate, scattered=white)

    def errors_at(ru: int) -> ComplexArray:
        is_ignored = is_given[ru] & ~read[ru]  # so the whole channel is the error
        return np.where(is_ignored[:, None, None], (known or white)(ru), stated[ru])

    return Csi(estimated, None, errors_at, estimator=estimate, scattered=known or white)
