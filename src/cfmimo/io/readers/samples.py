"""Reading channel vectors that a testbed or another simulator made.

The file holds `channel` (ru, position, sample, antenna), and perhaps `ru_xyz` and `ue_xyz`. It may
be larger than memory: all its values are looked at once, and a job reads the positions it draws.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from xarray import DataArray

from cfmimo.errors import InputError
from cfmimo.io.atomic import unwritable_part
from cfmimo.io.given import Given
from cfmimo.io.readers.array_files import ArrayFile, undecoded
from cfmimo.io.readers.arrays import (
    arranged,
    array_error,
    as_complex,
    axis_names,
    check_archive,
    check_unpacked_size,
    described,
    is_complex,
    refuse_values,
)
from cfmimo.io.readers.headings import plural
from cfmimo.io.readers.opening import isolated, library_errors, split_variable
from cfmimo.io.readers.paths import read_places
from cfmimo.io.readers.plausibility import sampling_step
from cfmimo.io.stamps import cache_folder, remembered, stamp
from cfmimo.model.arrays import BoolArray, ComplexArray, IntArray

AXES = ("ru", "position", "sample", "antenna")
MIN_SAMPLES = 2  # one to sound with, and one to carry data
MAX_POSITIONS = 10**6
MAX_VALUES_AT_ONCE = 2**25  # of what cannot be read in part
_SURVEY_VERSION = 2  # raise it when a survey's fields or their meaning change
_SURVEYED_EACH_TIME = 2**20  # values; up to here that is as quick as looking the survey up
_SURVEYED_AT_A_TIME = 2**23  # values
_FEWEST_FOR_A_PEAK = 8  # of fewer samples, one often holds half of the power by chance
_UNPACKING_COPIES = 3  # as stored, as complex numbers, and the library's buffer
_RANGE = re.compile(r" *(-?\d{1,9})?:(-?\d{1,9})?(?::([1-9]\d{0,8}))? *")  # a forward slice
_UNCOMPRESSED = (
    "Save it uncompressed or in chunks of one position: with numpy.savez, with MATLAB's "
    "-v7.3 -nocompression, or as double with Octave's -hdf5."
)


class Survey(NamedTuple):
    """What one pass over all the values finds. It is remembered, so that no job repeats it."""

    digest: str  # of the samples that are kept
    kept: list[int]  # for each position, how many samples are not left out
    beta_db: list[list[float]]  # (position, ru), of the positions that `plausibility` judges
    peaks: list[int]  # for each sample, of how many pairs it holds most of the power
    silent: list[int]  # for each position, at how many RUs all those samples are zero
    has_phases: bool  # False if all imaginary parts are zero


class SampleFile:
    """A checked sample file. Only `at` reads channel values."""

    def __init__(self, path: Path, variable: str | None, axes: Sequence[str], keep: str) -> None:
        self.path, self._version = path, stamp(path)
        contents = ArrayFile(path)
        stored = _stored_channel(contents, variable)
        how_to_state = (
            " You can list the axes in the file's own order, as in "
            f"`channel.samples: {{file: '{path}', axes: [position, ru, antenna, sample]}}`."
        )
        whole = _arranged_channel(stored, axes, how_to_state)
        # For the messages that a wrong order of the axes can cause.
        self.assumed_order = (
            f"{described(stored)} is taken as ({', '.join(AXES)}) = {whole.shape}.{how_to_state}"
        )
        self._numbers = _in_ranges(keep, whole.sizes["sample"])
        channel = self._channel = whole if keep == ":" else whole.isel(sample=self._numbers)
        self.rus, self.positions, self.samples, self.antennas = channel.shape
        self.notes = [
            f"{described(stored)} as {plural(self.rus, 'RU')} of "
            f"{plural(self.antennas, 'antenna')}, and "
            f"{plural(self.positions, 'position')} of {self.samples} samples"
        ]
        self.warnings: list[str] = []

        places = read_places(contents.beside(stored), channel, how_to_state)
        self.places = places if len(places) == 2 else {}  # ru_xyz and ue_xyz, or neither
        self.notes.append(
            "places from ru_xyz and ue_xyz, in metres"
            if self.places
            else "no places, which need both ru_xyz and ue_xyz"
        )

        # How many neighbouring positions must be unpacked to get one, and their values.
        block = channel.encoding["block"]
        self._together = min(block[1], self.positions) if block else 1
        self._block_values = whole.size // self.positions * self._together
        self._check_size()
        cached_blocks = MAX_VALUES_AT_ONCE // self._block_values if self._together > 1 else 0
        self._block = lru_cache(cached_blocks)(self._read_block)

        survey = self._survey(f"survey {_SURVEY_VERSION} of {stored.name} as {axes} at {keep}")
        self.beta_db = np.transpose(survey.beta_db)  # (ru, judged position)
        self.kept = np.array(survey.kept)  # how many samples `at` gives, by position
        self.usable = np.flatnonzero(self.kept >= MIN_SAMPLES)
        self._judge(survey)
        self.meaning: dict[str, Any] = {
            "shape": list(channel.shape),
            "channel": survey.digest,
            "ru_xyz": None,
            "ue_xyz": None,
        }
        for name, xyz in self.places.items():
            self.meaning[name] = hashlib.sha256(xyz.tobytes()).hexdigest()

    def bytes_for(self, positions: int) -> int:
        """The most memory that it takes to read this many positions, and to hold them."""
        values = positions * self._channel.size // self.positions
        values += _UNPACKING_COPIES * self._block_values
        if 1 < self._together < self.positions:
            values += min(self._channel.size, MAX_VALUES_AT_ONCE)  # the cached blocks
        return values * np.dtype(complex).itemsize

    def at(self, position: int) -> ComplexArray:
        """A position's samples (ru, sample, antenna) in double precision and the file's order.

        Those that are NaN at any RU or 0 at all are left out. A compressed file is read fastest in
        rising order of position.
        """
        block, place = divmod(int(position), self._together)
        samples = self._block(block)[:, place]
        return np.ascontiguousarray(samples[:, _is_kept(samples)], complex)

    def _read_block(self, block: int) -> ComplexArray:
        try:
            with library_errors(self.path):
                return _read_positions(self._channel, block * self._together, self._together)
        finally:
            self._check_unchanged()  # if it has changed, that is also the cause of any error

    def _check_unchanged(self) -> None:
        if stamp(self.path) != self._version:
            raise InputError(f"{self.path} changed during the run. Run again.")

    def _check_size(self) -> None:
        """Refuse from the headers alone, before any value is read."""
        if self.samples < MIN_SAMPLES:
            raise self._error(
                f"{plural(self.samples, 'sample')} a position is too few, since sounding and data "
                "need their own. Give or `keep` more, over frequency, time or a small movement."
            )
        if self.positions > MAX_POSITIONS:
            raise self._error(f"the limit is {MAX_POSITIONS} positions. Keep fewer.")
        if self._block_values > MAX_VALUES_AT_ONCE:
            fix = _UNCOMPRESSED if self._together > 1 else "Keep fewer samples."
            raise self._error(
                f"{self._block_values} values must be unpacked to read one position, "
                f"and the limit is {MAX_VALUES_AT_ONCE}. {fix}"
            )
        check_unpacked_size(self.path, self._channel.name, self._channel.size)

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause} {self.assumed_order}")

    def _survey(self, question: str) -> Survey:
        stride = max(_SURVEYED_AT_A_TIME // self._block_values, 1) * self._together
        make = partial(
            isolated, self.path, _survey, self._channel, stride, values=MAX_VALUES_AT_ONCE
        )
        if self._channel.size <= _SURVEYED_EACH_TIME or isinstance(self.path, Given):
            found = make()
        else:
            found = remembered(self.path, question, make)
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
                f"no position has {MIN_SAMPLES} samples that are free of NaN at all RUs, and not 0 "
                "at all of them. Write 0 where an RU does not hear a position, and remove dead "
                "antennas."
            )
        silent_pairs = sum(survey.silent)
        if silent_pairs == self.rus * np.count_nonzero(self.kept):
            raise array_error(self._channel, "is 0 everywhere, so no RU hears any position.")
        total, pairs = self.positions * self.samples, self.rus * self.positions
        if left_out := total - self.kept.sum():
            self.notes.append(f"{left_out} of {total} samples left out for NaN, or 0 at every RU")
        if unusable := self.positions - self.usable.size:
            self.notes.append(
                f"{plural(unusable, 'position')} never drawn, "
                f"for having under {MIN_SAMPLES} samples"
            )
        if silent_pairs:
            self.notes.append(f"{silent_pairs} of {pairs} pairs are 0 in all samples")
        if unheard := survey.silent.count(self.rus):
            self.warnings.append(
                f"at {plural(unheard, 'position')} all samples are 0 at every RU, "
                "so a UE there is in outage. If that is padding, write NaN in its place."
            )
        if (peaks := max(survey.peaks)) > pairs / 4:
            peak = self._numbers[np.argmax(survey.peaks)]
            self.warnings.append(
                f"in {peaks} of {pairs} pairs, sample {peak} (counting from 0) holds most of the "
                f'power. If it is a spike, as at DC, state `keep: ":{peak},{peak + 1}:"` beside '
                "`file`. If the samples are delay taps, give their Fourier transform."
            )
        if not survey.has_phases:
            self.warnings.append("all imaginary parts are 0, so the phases may have been lost")
        if self._together > 1 and self._channel.size > MAX_VALUES_AT_ONCE:
            self.warnings.append(
                f"slow to read, since {self._together} positions are compressed together. "
                f"{_UNCOMPRESSED}"
            )


def read_samples(
    file: str | Path, variable: str | None = None, axes: Sequence[str] = (), keep: str = ":"
) -> SampleFile:
    """Open and check a sample file, as the config states it. `FILE:NAME` gives the variable too."""
    path, name = split_variable(file)
    return SampleFile(path, variable or name, axes, keep)


def _stored_channel(contents: ArrayFile, variable: str | None) -> DataArray:
    """`variable` names the array, or the struct or group that holds `channel`."""
    if variable is None and contents.path.suffix.lower() == ".npy":
        return contents.choose(None)
    named = contents.find(variable) if variable else None
    fix = " Join separate real and imaginary parts first: `channel = real + 1j * imag`."
    return contents.called("channel", variable, fix) if named is None else named


def _arranged_channel(stored: DataArray, axes: Sequence[str], how_to_state: str) -> DataArray:
    names = [*axes, *axis_names(stored)[len(axes) :]]
    if axes:
        names += [axis for axis in AXES if axis not in names]  # which have length 1
    if not stored.size or not is_complex(stored, names):
        raise array_error(
            stored,
            "is not an array of complex numbers. Save the coefficients with their phases. If an "
            "axis of length 2 holds I and Q, save I + 1j*Q, or call that axis complex."
            f"{how_to_state}",
        )
    if "location" in stored.encoding:  # other arrays are read in parts as they are
        stored = isolated(stored.encoding["source"], undecoded, stored)
    return arranged(stored, AXES, names, how_to_state)


def _in_ranges(ranges: str, count: int) -> IntArray:
    """Those of 0 to `count` - 1 that lie in slices such as `6:32,33:58`."""
    is_inside = np.zeros(count, bool)
    for text in ranges.split(","):
        if not (ends := _RANGE.fullmatch(text)):
            # Our own loader keeps 6:58 as text, but that of the user's script may not.
            raise InputError(
                f"channel.samples.keep = {ranges!r}: it must be ranges counted from 0 and without "
                'their ends, as in "6:58" or "6:32,33:58". Put them in quotes, since YAML may read '
                "6:58 as the number 418."
            )
        is_inside[slice(*(end and int(end) for end in ends.groups()))] = True
    return np.flatnonzero(is_inside)


def _read_positions(channel: DataArray, start: int, count: int) -> ComplexArray:
    return as_complex(channel.variable[:, start : start + count].values)


def _is_kept(values: ComplexArray) -> BoolArray:
    """Which samples of values (ru, ..., sample, antenna) are not left out."""
    is_valid = ~np.isnan(values).any(axis=(0, -1))
    is_heard = is_valid & values.any(axis=(0, -1))
    # Zeros among other samples are a guard band or padding. Zeros alone may be a dead spot.
    return np.where(is_heard.any(axis=-1, keepdims=True), is_heard, is_valid)


def _survey(channel: DataArray, stride: int) -> Survey:
    check_archive(channel)
    digest, kept, beta_db, silent = hashlib.sha256(), [], [], []
    _, positions, samples, _ = channel.shape
    step, peaks, has_phases = sampling_step(positions), np.zeros(samples, int), False
    for start in range(0, positions, stride):
        values = _read_positions(channel, start, stride)
        fix = "Write NaN to leave a sample out. Those outside `keep` are not counted."
        refuse_values(channel, values, np.isinf(values), fix, corner=(0, start, 0, 0))
        is_kept = _is_kept(values)  # (position, sample)
        for at_position, chosen in zip(values.swapaxes(0, 1), is_kept, strict=True):
            digest.update(at_position[:, chosen].tobytes())
        power = np.where(is_kept, np.square(abs(values), dtype=float).mean(axis=3), 0)
        counts, total = is_kept.sum(axis=1), power.sum(axis=2)
        gains = (total / counts).T  # NaN where no sample is kept
        kept += counts.tolist()
        beta_db += (10 * np.log10(gains[-start % step :: step])).tolist()
        silent += np.sum(gains == 0, axis=1).tolist()
        peaks += (2 * power > total[..., None])[:, counts >= _FEWEST_FOR_A_PEAK].sum(axis=(0, 1))
        has_phases |= bool(values.imag[:, is_kept].any())
    digest.update(json.dumps(kept).encode())
    return Survey(digest.hexdigest(), kept, beta_db, peaks.tolist(), silent, has_phases)
