"""Reading channel vectors that a testbed or another simulator made.

The file holds `channel` (ru, position, sample, antenna), and perhaps `ru_xyz` and `ue_xyz`. It may
be larger than memory: all its values are looked at once, and a job reads the positions it draws.
"""

import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.array_files import find_entry, list_entries, load_stored
from cfmimo.io.readers.entries import Entry, check_unpacked_size, listing, shape_text
from cfmimo.io.readers.isolation import isolated
from cfmimo.io.readers.opening import check_file, library_errors, split_variable
from cfmimo.io.readers.samples_array import AXES, ChannelArray, describe_array
from cfmimo.io.readers.samples_places import check_span, read_places
from cfmimo.io.readers.samples_survey import Survey, is_kept, survey, survey_in_parts
from cfmimo.io.stamps import cache_folder, remembered, stamp
from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray

MIN_SAMPLES = 2  # one to sound with, and one to carry data
MAX_POSITIONS = 10**6
MAX_VALUES_AT_ONCE = 2**25  # of what cannot be read in part
_SURVEY_VERSION = 1  # raise it when a survey's fields or their meaning change
_SURVEYED_EACH_TIME = 2**20  # values; up to here that is as quick as looking the survey up
_BYTES_PER_VALUE = np.dtype(complex).itemsize
_UNPACKING_COPIES = 3  # as stored, as complex numbers, and the library's buffer


class SampleFile:
    """A checked sample file. Only `at` reads channel values."""

    def __init__(self, path: Path, variable: str | None) -> None:
        check_file(path)
        self._path, self._version = path, stamp(path)
        entries = list_entries(path)
        self._entry = _channel_entry(path, entries, variable)
        header = replace(self._entry, load=None)
        self._array = isolated(path, partial(describe_array, path, header))
        self.rus, self.positions, self.samples, self.antennas = self._array.shape
        self.notes = [_size_note(self._array)]
        self.warnings: list[str] = []
        self.ru_xyz, self.ue_xyz = self._places(entries)
        _check_size(self._array)

        block_values = self._array.together * self._array.values_per_position
        blocks_held = MAX_VALUES_AT_ONCE // block_values if self._array.together > 1 else 0
        self._block = lru_cache(blocks_held)(self._read_block)
        found = self._survey()
        self._check_unchanged()
        self.kept: IntArray = np.array(found.kept)  # how many samples `at` gives, by position
        self.usable: IntArray = np.flatnonzero(self.kept >= MIN_SAMPLES)
        _check_values(self._array, found)
        self.notes += _value_notes(self._array, found)
        self.warnings += _value_warnings(self._array, found)
        self.meaning: dict[str, Any] = {
            "shape": list(self._array.shape),
            "channel": found.digest,
            "ru_xyz": _digest(self.ru_xyz),
            "ue_xyz": _digest(self.ue_xyz),
        }

    @property
    def bytes_per_position(self) -> int:
        """The most that one result of `at` takes."""
        return self._array.values_per_position * _BYTES_PER_VALUE

    @property
    def bytes_to_read(self) -> int:
        """The most memory that reading takes, beside the results of `at`."""
        unpacking = _UNPACKING_COPIES * self._array.together * self.bytes_per_position
        if self._array.together in (1, self.positions):
            return unpacking
        held = min(math.prod(self._array.shape), MAX_VALUES_AT_ONCE)
        return unpacking + held * _BYTES_PER_VALUE

    def at(self, position: int) -> ComplexArray:
        """A position's samples (ru, sample, antenna) in double precision and the file's order.

        Those that are NaN at any RU are left out. A compressed file is read fastest in rising
        order of position.
        """
        if not 0 <= position < self.positions:
            raise IndexError(f"position {position} of {self.positions}")
        block, place = divmod(int(position), self._array.together)
        samples = self._block(block)[:, place]
        return np.ascontiguousarray(samples[:, is_kept(samples)], complex)

    def _read_block(self, block: int) -> ComplexArray:
        """The positions that are stored together, as (ru, position, sample, antenna)."""
        try:
            if not self._array.in_parts:
                return self._array.arranged(load_stored(self._path, self._entry))
            start = block * self._array.together
            with library_errors(self._path):
                return self._array.read(start, start + self._array.together)
        finally:
            self._check_unchanged()  # if it has changed, that is also the cause of any error

    def _check_unchanged(self) -> None:
        if stamp(self._path) != self._version:
            raise InputError(f"{self._path} changed during the run. Run again.")

    def _survey(self) -> Survey:
        def make() -> Survey:
            if self._array.in_parts:
                spare = _UNPACKING_COPIES * MAX_VALUES_AT_ONCE * _BYTES_PER_VALUE
                return isolated(self._path, partial(survey_in_parts, self._array), spare)
            return survey(self._array, [self._block(0)])

        if math.prod(self._array.shape) <= _SURVEYED_EACH_TIME:
            return make()
        found = remembered(self._path, f"survey {_SURVEY_VERSION} of {self._entry.name}", make)
        nearest = next(path for path in (cache_folder(), *cache_folder().parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            self.warnings.append(
                f"every job reads the whole file, since {cache_folder()} cannot be written "
                "(set XDG_CACHE_HOME to a folder that can)"
            )
        return Survey(*found)

    def _places(self, entries: Sequence[Entry]) -> tuple[FloatArray | None, FloatArray | None]:
        """`ru_xyz` and `ue_xyz`, from the struct or group that holds the channel."""
        group, dot, _ = self._entry.name.lower().rpartition(".")
        by_name = {entry.name.lower(): entry for entry in entries}
        found = {
            name: read_places(self._array, by_name[group + dot + name], role)
            for name, role in (("ru_xyz", "ru"), ("ue_xyz", "position"))
            if group + dot + name in by_name
        }
        if len(found) == 2:
            check_span(self._array, **found)
            self.notes.append("places from ru_xyz and ue_xyz, in metres")
            return found["ru_xyz"], found["ue_xyz"]
        self.notes.append("no places, which need both ru_xyz and ue_xyz")
        return None, None


def read_samples(file: str | Path) -> SampleFile:
    """Open and check a sample file. `FILE:NAME` names an array that is not called `channel`."""
    return SampleFile(*split_variable(file))


def _digest(xyz: FloatArray | None) -> str | None:
    return None if xyz is None else hashlib.sha256(xyz.tobytes()).hexdigest()


def _channel_entry(path: Path, entries: Sequence[Entry], variable: str | None) -> Entry:
    """The named variable, or else `channel` in any case, at the top or in one struct or group."""
    if variable is not None:
        named = find_entry(entries, variable) or find_entry(entries, f"{variable}/channel")
        found = [named] if named else []
    elif path.suffix.lower() == ".npy":
        found = list(entries)
    else:
        found = [entry for entry in entries if entry.name.lower().split(".")[-1] == "channel"]
        found = [entry for entry in found if "." not in entry.name] or found
    if not found:
        raise InputError(
            f"{path}: has no variable {variable or 'channel'}; it holds {listing(entries)}. "
            f"Save the samples as channel, or name them as in {path}:NAME."
        )
    if len(found) > 1:
        raise InputError(f"{path}: holds several channels. Name one, as in {path}:{found[0].name}.")
    if found[0].load is None or 0 in found[0].shape:
        raise InputError(f"{path}: {listing(found)} is not an array of complex numbers.")
    return found[0]


def _check_size(array: ChannelArray) -> None:
    """Refuse from the headers alone, before any value is read."""
    _, positions, samples, _ = array.shape
    described = f"{array.path}: {array.entry.name} is {shape_text(array.shape)} ({', '.join(AXES)})"
    if samples < MIN_SAMPLES:
        raise InputError(
            f"{described}: 1 sample a position is too few, since sounding and data need their "
            "own. Give samples over frequency, time or a small movement."
        )
    if positions > MAX_POSITIONS:
        raise InputError(f"{described}, and the limit is {MAX_POSITIONS} positions. Keep fewer.")
    limit = f"and the limit is {MAX_VALUES_AT_ONCE} at once"
    if array.values_per_position > MAX_VALUES_AT_ONCE:
        raise InputError(
            f"{described}: one position has {array.values_per_position} values, {limit}. "
            "Keep fewer samples."
        )
    if (at_once := array.together * array.values_per_position) > MAX_VALUES_AT_ONCE:
        raise InputError(
            f"{described}: as it is stored, {at_once} values must be unpacked to read one "
            f"position, {limit}. {_uncompressed(array)}."
        )
    check_unpacked_size(array.path, array.entry.name, math.prod(array.shape))


def _uncompressed(array: ChannelArray) -> str:
    if array.entry.from_matlab:
        return "Save it with save -v7.3 -nocompression, or in Octave as double with save -hdf5"
    if array.in_parts:
        return "Save it without compression, or in chunks of one position"
    return "Save it with numpy.savez, which does not compress"


def _check_values(array: ChannelArray, found: Survey) -> None:
    name = f"{array.path}: {array.entry.name}"
    if max(found.kept) < MIN_SAMPLES:
        raise InputError(
            f"{name} has too few samples: no position has {MIN_SAMPLES} that are free of NaN at "
            "all RUs. Write 0 where an RU does not hear a position, and remove dead antennas."
        )
    if found.silent_pairs == array.shape[0] * np.count_nonzero(found.kept):
        raise InputError(f"{name} is 0 everywhere, so no RU hears any position.")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _size_note(array: ChannelArray) -> str:
    rus, positions, samples, antennas = array.shape
    note = (
        f"{_counted(rus, 'RU')} of {_counted(antennas, 'antenna')}, "
        f"and {_counted(positions, 'position')} of {samples} samples"
    )
    if len(array.entry.sample_shape) < len(AXES):
        note += " (there is no fourth axis, as MATLAB drops one of length 1)"
    return note


def _value_notes(array: ChannelArray, found: Survey) -> list[str]:
    rus, positions, samples, _ = array.shape
    notes = []
    if left_out := positions * samples - sum(found.kept):
        notes.append(f"{left_out} of {positions * samples} samples left out for NaN")
    if unusable := sum(kept < MIN_SAMPLES for kept in found.kept):
        notes.append(
            f"{_counted(unusable, 'position')} never drawn, for having under {MIN_SAMPLES} samples"
        )
    if found.silent_pairs:
        notes.append(f"{found.silent_pairs} of {rus * positions} pairs are 0 in all samples")
    return notes


def _value_warnings(array: ChannelArray, found: Survey) -> list[str]:
    warnings = []
    if not found.has_phases:
        warnings.append("all imaginary parts are 0, so the phases may have been lost")
    if array.together > 1 and math.prod(array.shape) > MAX_VALUES_AT_ONCE:
        warnings.append(
            f"slow to read, since {array.together} positions are compressed together "
            f"({_uncompressed(array)})"
        )
    return warnings
