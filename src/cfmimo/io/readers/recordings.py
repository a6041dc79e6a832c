"""Reading a user's antenna × slot matrices from a MATLAB, NumPy, NetCDF or HDF5 file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.array_files import MAX_VALUES, find_entry, list_entries, load_stored
from cfmimo.io.readers.entries import (
    PART_FIELDS,
    Entry,
    as_complex,
    join_parts,
    listing,
    shape_text,
)
from cfmimo.io.readers.recording_axes import AxisPlan, plan_axes
from cfmimo.model.arrays import ComplexArray

MAX_ANTENNAS = 1024
MAX_SLOTS = 100_000


@dataclass(frozen=True)
class Recording:
    """Snapshots (..., antenna, slot), the variable they came from, and the leading axes' names."""

    snapshots: ComplexArray
    variable: str
    stack_dims: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def read_recording(path: Path, variable: str | None = None, axes: str | None = None) -> Recording:
    """Read the named variable, or the file's only matrix.

    `axes` lists the axes as the user's own tool shows them, such as `antenna,slot,ue`.
    """
    entries = list_entries(path)
    entry = _only_matrix(path, entries) if variable is None else _named(path, entries, variable)
    entry = _with_dropped_axes(entry, axes)
    plan = plan_axes(path, entry, axes)
    _check_size(path, entry, plan)
    stored = load_stored(path, entry)
    # Extended precision may overflow, which the check below reports.
    with np.errstate(over="ignore", invalid="ignore"):
        snapshots = _arrange(stored, plan)
    _check_finite(path, entry, plan, snapshots)
    is_real = snapshots.real.any() and not snapshots.imag.any()
    warnings = (_real_warning(path, entry, plan),) if is_real else ()
    return Recording(snapshots, entry.name, plan.stack_dims, warnings)


def _real_warning(path: Path, entry: Entry, plan: AxisPlan) -> str:
    fix = "Save I + jQ as one complex array."
    if pairs := [axis for axis in plan.stack if entry.shape[axis] == 2]:
        roles = {plan.antenna: "antenna", plan.slot: "slot", pairs[0]: "complex"}
        roles = dict(zip(plan.stack, plan.stack_dims, strict=True)) | roles
        axes = ",".join(roles[axis] for axis in sorted(roles))
        fix = f"If its axis of length 2 holds I and Q, add --axes {axes}."
    elif entry.shape[-1] % 2 == 0:
        joined = (
            "y(:,1:2:end) + 1j*y(:,2:2:end)"
            if entry.from_matlab
            else "y[..., ::2] + 1j * y[..., 1::2]"
        )
        fix += f" If I and Q alternate, that is {joined}."
    return (
        f"{path}: {entry.name} is real, but baseband samples are complex. In real ones each wave "
        f"has a mirror image, which doubles the rank. {fix}"
    )


def _joined_parts(matrices: Sequence[Entry]) -> Entry | None:
    """One complex matrix, if there are just two and they are named as `re` and `im` are."""
    if len(matrices) != 2 or matrices[0].shape != matrices[1].shape:
        return None
    for real, imag in (matrices, matrices[::-1]):
        names = real.name.lower(), imag.name.lower()
        for real_part, imag_part in PART_FIELDS:
            stem = names[0].removesuffix(real_part)
            if names == (stem + real_part, stem + imag_part) and real.dims == imag.dims:
                load = partial(_load_parts, real, imag)
                return replace(real, name=f"{real.name} + j {imag.name}", kind="complex", load=load)
    return None


def _load_parts(real: Entry, imag: Entry) -> ComplexArray:
    assert real.load and imag.load
    return join_parts(real.load(), imag.load())


def _is_matrix(entry: Entry) -> bool:
    shape = entry.sample_shape
    return 0 not in shape and sum(length > 1 for length in shape) >= 2


def _only_matrix(path: Path, entries: Sequence[Entry]) -> Entry:
    matrices = list(filter(_is_matrix, entries))
    complex_ones = [entry for entry in matrices if entry.is_complex]
    preferred = complex_ones or matrices
    if len(preferred) == 1:
        return preferred[0]
    if not complex_ones and (joined := _joined_parts(matrices)):
        return joined
    if not matrices:
        raise InputError(
            f"{path}: has no antenna x slot matrix; it holds {listing(entries)}. "
            "Save the samples as a full numeric array."
        )
    matrices.sort(key=lambda entry: entry.is_complex, reverse=True)
    raise InputError(f"{path}: has several matrices: {listing(matrices)}. Choose with --variable.")


def _named(path: Path, entries: Sequence[Entry], variable: str) -> Entry:
    entry = find_entry(entries, variable)
    if entry is None:
        choices = list(filter(_is_matrix, entries)) or entries
        raise InputError(
            f"{path}: has no array {variable!r}; it holds {listing(choices)}. Correct --variable."
        )
    if len(entry.sample_shape) < 2 or 0 in entry.shape:
        raise InputError(
            f"{path}: {listing([entry])} is not an antenna x slot matrix. "
            "Choose a full numeric array with --variable."
        )
    return entry


def _with_dropped_axes(entry: Entry, axes: str | None) -> Entry:
    """MATLAB drops trailing axes of length 1, so a stack of one is saved as a matrix."""
    words = [word.strip().lower() for word in (axes or "").split(",")]
    dropped = words[len(entry.shape) :]
    if not entry.from_matlab or {"...", "…"} & set(words):
        return entry
    if any(word.removesuffix("s") in ("antenna", "slot", "complex") for word in dropped):
        return entry
    return replace(entry, shape=entry.shape + (1,) * len(dropped))


def _check_size(path: Path, entry: Entry, plan: AxisPlan) -> None:
    described = f"{path}: {entry.name} is {shape_text(entry.shape)}"
    antennas, slots = entry.shape[plan.antenna], entry.shape[plan.slot]
    values = antennas * slots * math.prod(entry.shape[axis] for axis in plan.stack)
    for count, limit, what, fix in (
        (values, MAX_VALUES, "values", "Split it into several files."),
        (antennas, MAX_ANTENNAS, "antennas", "If its axes are in another order, give --axes."),
        (slots, MAX_SLOTS, "slots", "Cut it into a stack of shorter matrices."),
    ):
        if count > limit:
            raise InputError(f"{described}: {count} {what}, and the limit is {limit}. {fix}")


def _arrange(stored: np.ndarray, plan: AxisPlan) -> ComplexArray:
    order = (*plan.stack, plan.antenna, plan.slot)
    if plan.parts is None:
        return np.ascontiguousarray(as_complex(stored).transpose(order))
    return np.ascontiguousarray(join_parts(*stored.transpose(plan.parts, *order)))


def _check_finite(path: Path, entry: Entry, plan: AxisPlan, snapshots: ComplexArray) -> None:
    finite = np.isfinite(snapshots)
    if finite.all():
        return
    first = np.unravel_index(finite.argmin(), finite.shape)
    base = int(entry.from_matlab)
    dims = (*plan.stack_dims, "antenna", "slot")
    place = ", ".join(f"{dim} {index + base}" for dim, index in zip(dims, first, strict=True))
    raise InputError(
        f"{path}: {entry.name} is NaN or infinite at {place} (counting from {base}; "
        f"{finite.size - np.count_nonzero(finite)} in all). Remove or replace those samples."
    )
