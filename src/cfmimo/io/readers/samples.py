"""Reading channel vectors that a testbed or another simulator made.

The file holds `channel` (ru, position, sample, antenna), and perhaps `ru_xyz` and `ue_xyz`. It may
be larger than memory: all its values are looked at once, and a job reads the positions it draws.
"""

import hashlib
import json
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from xarray import DataArray

from cfmimo.errors import InputError
from cfmimo.io.atomic import unwritable_part
from cfmimo.io.readers.array_files import ArrayFile, for_reading_in_parts
from cfmimo.io.readers.arrays import (
    arranged,
    array_error,
    as_complex,
    check_archive,
    check_unpacked_size,
    is_complex,
    refuse_values,
)
from cfmimo.io.readers.headings import plural
from cfmimo.io.readers.opening import isolated, library_errors, split_variable
from cfmimo.io.readers.paths import read_places
from cfmimo.io.stamps import cache_folder, remembered, stamp
from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray

AXES = ("ru", "position", "sample", "antenna")
MIN_SAMPLES = 2  # one to sound with, and one to carry data
MAX_POSITIONS = 10**6
MAX_VALUES_AT_ONCE = 2**25  # of what cannot be read in part
_SURVEY_VERSION = 1  # raise it when a survey's fields or their meaning change
_SURVEYED_EACH_TIME = 2**20  # values; up to here that is as quick as looking the survey up
_SURVEYED_AT_A_TIME = 2**23  # values
_UNPACKING_COPIES = 3  # as stored, as complex numbers, and the library's buffer
_UNCOMPRESSED = (
    "Save it uncompressed or in chunks of one position: with numpy.savez, with MATLAB's "
    "-v7.3 -nocompression, or as double with Octave's -hdf5."
)


class Survey(NamedTuple):
    """What one pass over all the values finds. It is remembered, so that no job repeats it."""

    digest: str  # of the samples that are kept
    kept: list[int]  # for each position, how many samples are not NaN
    silent_pairs: int  # RU-position pairs whose samples are all zero
    has_phases: bool  # False if all imaginary parts are zero


class SampleFile:
    """A checked sample file. Only `at` reads channel values."""

    def __init__(self, path: Path, variable: str | None) -> None:
        self._path, self._version = path, stamp(path)
        contents = ArrayFile(path)
        stored = _stored_channel(contents, variable)
        channel = self._channel = _arranged_channel(stored)
        self.rus, self.positions, self.samples, self.antennas = channel.shape
        self.notes = [
            f"{plural(self.rus, 'RU')} of {plural(self.antennas, 'antenna')}, "
            f"and {plural(self.positions, 'position')} of {self.samples} samples"
        ]
        if stored.ndim < len(AXES):
            self.notes[0] += " (there is no fourth axis, as MATLAB drops one of length 1)"
        self.warnings: list[str] = []

        places = read_places(contents.beside(stored), channel)
        self.ru_xyz: FloatArray | None = None
        self.ue_xyz: FloatArray | None = None
        if len(places) == 2:
            self.ru_xyz, self.ue_xyz = places.values()
            self.notes.append("places from ru_xyz and ue_xyz, in metres")
        else:
            self.notes.append("no places, which need both ru_xyz and ue_xyz")

        # How many neighbouring positions must be unpacked to get one, and their values.
        block = channel.encoding["block"]
        self._together = min(block[1], self.positions) if block else 1
        self._block_values = channel.size // self.positions * self._together
        self._check_size()
        cached_blocks = MAX_VALUES_AT_ONCE // self._block_values if self._together > 1 else 0
        self._block = lru_cache(cached_blocks)(self._read_block)

        survey = self._survey()
        self.kept: IntArray = np.array(survey.kept)  # how many samples `at` gives, by position
        self.usable: IntArray = np.flatnonzero(self.kept >= MIN_SAMPLES)
        self._judge(survey)
        self.meaning: dict[str, Any] = {
            "shape": list(channel.shape),
            "channel": survey.digest,
            "ru_xyz": _digest(self.ru_xyz),
            "ue_xyz": _digest(self.ue_xyz),
        }

    def bytes_for(self, positions: int) -> int:
        """The most memory that it takes to read this many positions, and to hold them."""
        values = positions * self._channel.size // self.positions
        values += _UNPACKING_COPIES * self._block_values
        if 1 < self._together < self.positions:
            values += min(self._channel.size, MAX_VALUES_AT_ONCE)  # the cached blocks
        return values * np.dtype(complex).itemsize

    def at(self, position: int) -> ComplexArray:
        """A position's samples (ru, sample, antenna) in double precision and the file's order.

        Those that are NaN at any RU are left out. A compressed file is read fastest in rising
        order of position.
        """
        block, place = divmod(int(position), self._together)
        return np.ascontiguousarray(_without_nan(self._block(block)[:, place]), complex)

    def _read_block(self, block: int) -> ComplexArray:
        try:
            with library_errors(self._path):
                return _read_positions(self._channel, block * self._together, self._together)
        finally:
            self._check_unchanged()  # if it has changed, that is also the cause of any error

    def _check_unchanged(self) -> None:
        if stamp(self._path) != self._version:
            raise InputError(f"{self._path} changed during the run. Run again.")

    def _check_size(self) -> None:
        """Refuse from the headers alone, before any value is read."""
        if self.samples < MIN_SAMPLES:
            raise self._error(
                "1 sample a position is too few, since sounding and data need their own. "
                "Give samples over frequency, time or a small movement."
            )
        if self.positions > MAX_POSITIONS:
            raise self._error(f"the limit is {MAX_POSITIONS} positions. Keep fewer.")
        if self._block_values > MAX_VALUES_AT_ONCE:
            fix = _UNCOMPRESSED if self._together > 1 else "Keep fewer samples."
            raise self._error(
                f"{self._block_values} values must be unpacked to read one position, "
                f"and the limit is {MAX_VALUES_AT_ONCE}. {fix}"
            )
        check_unpacked_size(self._path, self._channel.name, self._channel.size)

    def _error(self, cause: str) -> InputError:
        return array_error(self._channel, f"is taken as ({', '.join(AXES)}): {cause}")

    def _survey(self) -> Survey:
        stride = max(_SURVEYED_AT_A_TIME // self._block_values, 1) * self._together
        make = partial(
            isolated, self._path, _survey, self._channel, stride, values=MAX_VALUES_AT_ONCE
        )
        if self._channel.size <= _SURVEYED_EACH_TIME:
            found = make()
        else:
            question = f"survey {_SURVEY_VERSION} of {self._channel.name}"
            found = remembered(self._path, question, make)
            if unwritable_part(folder := cache_folder()):
                self.warnings.append(
                    f"every job reads the whole file, since {folder} cannot be written "
                    "(set XDG_CACHE_HOME to a folder that can)"
                )
        self._check_unchanged()
        return Survey(*found)

    def _judge(self, survey: Survey) -> None:
        """Refuse the values, or add the notes and warnings about them."""
        if not self.usable.size:
            raise self._error(
                f"no position has {MIN_SAMPLES} samples that are free of NaN at all RUs. "
                "Write 0 where an RU does not hear a position, and remove dead antennas."
            )
        if survey.silent_pairs == self.rus * np.count_nonzero(self.kept):
            raise array_error(self._channel, "is 0 everywhere, so no RU hears any position.")
        total = self.positions * self.samples
        if left_out := total - self.kept.sum():
            self.notes.append(f"{left_out} of {total} samples left out for NaN")
        if unusable := self.positions - self.usable.size:
            self.notes.append(
                f"{plural(unusable, 'position')} never drawn, "
                f"for having under {MIN_SAMPLES} samples"
            )
        if survey.silent_pairs:
            pairs = self.rus * self.positions
            self.notes.append(f"{survey.silent_pairs} of {pairs} pairs are 0 in all samples")
        if not survey.has_phases:
            self.warnings.append("all imaginary parts are 0, so the phases may have been lost")
        if self._together > 1 and self._channel.size > MAX_VALUES_AT_ONCE:
            self.warnings.append(
                f"slow to read, since {self._together} positions are compressed together. "
                f"{_UNCOMPRESSED}"
            )


def read_samples(file: str | Path) -> SampleFile:
    """Open and check a sample file. `FILE:NAME` names an array that is not called `channel`."""
    return SampleFile(*split_variable(file))


def _stored_channel(contents: ArrayFile, variable: str | None) -> DataArray:
    """`variable` names the array, or the struct or group that holds `channel`."""
    if variable is None and contents.path.suffix.lower() == ".npy":
        return contents.choose(None)
    named = contents.find(variable) if variable else None
    return contents.called("channel", variable) if named is None else named


def _arranged_channel(stored: DataArray) -> DataArray:
    stored = for_reading_in_parts(stored)
    if not stored.size or not is_complex(stored):
        raise array_error(
            stored,
            "is not an array of complex numbers. Save the coefficients with their phases. "
            "If an axis of length 2 holds I and Q, save I + 1j*Q, or name that axis complex.",
        )
    return arranged(stored, AXES)


def _digest(xyz: FloatArray | None) -> str | None:
    return None if xyz is None else hashlib.sha256(xyz.tobytes()).hexdigest()


def _read_positions(channel: DataArray, start: int, count: int) -> ComplexArray:
    return as_complex(channel.variable[:, start : start + count].values)


def _without_nan(samples: ComplexArray) -> ComplexArray:
    """Those of a position's samples (ru, sample, antenna) that are NaN at no RU."""
    return samples[:, ~np.isnan(samples).any(axis=(0, 2))]


def _survey(channel: DataArray, stride: int) -> Survey:
    check_archive(channel)
    digest, kept = hashlib.sha256(), list[int]()
    silent_pairs, has_phases = 0, False
    for start in range(0, channel.sizes["position"], stride):
        for view in _read_positions(channel, start, stride).swapaxes(0, 1):
            samples = np.ascontiguousarray(view)
            if not np.isfinite(samples.view(samples.real.dtype)).all():
                values, fix = samples[:, None], "Write NaN where a sample is to be left out."
                refuse_values(channel, values, np.isinf(values), fix, corner=(0, len(kept), 0, 0))
                samples = np.ascontiguousarray(_without_nan(samples))
            digest.update(samples.data)
            kept.append(samples.shape[1])
            if samples.size:
                silent_pairs += int(np.sum(~samples.any(axis=(1, 2))))
            has_phases = has_phases or bool(samples.imag.any())
    digest.update(json.dumps(kept).encode())
    return Survey(digest.hexdigest(), kept, silent_pairs, has_phases)
