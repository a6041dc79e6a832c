"""One pass over all the values of a sample file, remembered so that no job has to repeat it."""

import hashlib
import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.samples_array import POSITION, ChannelArray
from cfmimo.io.readers.samples_storage import check_archive
from cfmimo.model.arrays import BoolArray, ComplexArray

_VALUES_AT_A_TIME = 2**23


class Survey(NamedTuple):
    digest: str  # of the samples that are kept
    kept: list[int]  # for each position, how many samples are not NaN
    silent_pairs: int  # RU-position pairs whose samples are all zero
    has_phases: bool  # False if all imaginary parts are zero


def is_kept(samples: ComplexArray) -> BoolArray:
    """Which of a position's samples (ru, sample, antenna) are NaN at no RU."""
    return ~np.any(np.isnan(samples), axis=(0, 2))


def survey_in_parts(array: ChannelArray) -> Survey:
    check_archive(array.path, array.entry)
    blocks = max(_VALUES_AT_A_TIME // (array.values_per_position * array.together), 1)
    stride = blocks * array.together
    starts = range(0, array.shape[POSITION], stride)
    return survey(array, (array.read(start, start + stride) for start in starts))


def survey(array: ChannelArray, parts: Iterable[ComplexArray]) -> Survey:
    """`parts` (ru, position, sample, antenna) hold all positions in turn."""
    digest, kept = hashlib.sha256(), list[int]()
    silent_pairs, has_phases = 0, False
    for part in parts:
        for view in part.swapaxes(0, POSITION):
            samples = np.ascontiguousarray(view)
            if not np.isfinite(samples.view(samples.real.dtype)).all():
                _refuse_infinity(array, samples, position=len(kept))
                samples = np.ascontiguousarray(samples[:, is_kept(samples)])
            digest.update(samples.data)
            kept.append(samples.shape[1])
            if samples.size:
                silent_pairs += int(np.sum(~samples.any(axis=(1, 2))))
            has_phases = has_phases or bool(samples.imag.any())
    digest.update(json.dumps(kept).encode())
    return Survey(digest.hexdigest(), kept, silent_pairs, has_phases)


def _refuse_infinity(array: ChannelArray, samples: ComplexArray, position: int) -> None:
    infinite = np.isinf(samples)
    if infinite.any():
        first = int(array.entry.from_matlab)
        ru, sample, antenna = np.unravel_index(infinite.argmax(), infinite.shape)
        raise InputError(
            f"{array.path}: {array.entry.name} is infinite at ru {ru + first}, position "
            f"{position + first}, sample {sample + first}, antenna {antenna + first} (counting "
            f"from {first}). Write NaN where a sample is to be left out."
        )
