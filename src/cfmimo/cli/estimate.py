"""`cfmimo estimate`: subspaces from a user's SRS snapshots, or covariances from a grid."""

import math
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.analysis.tables.columns import column
from cfmimo.cli.options import check_output, picture_path, print_warnings
from cfmimo.errors import InputError
from cfmimo.io.netcdf import write_dataset
from cfmimo.io.readers import arrays
from cfmimo.io.readers.array_files import ArrayFile
from cfmimo.io.readers.opening import split_variable
from cfmimo.io.readers.recordings import GRID, Recording, read_recording
from cfmimo.model.arrays import ComplexArray, IntArray
from cfmimo.model.estimation import bases
from cfmimo.model.estimation.angular_power import AngularPower
from cfmimo.model.estimation.fitting import checked_fit, checked_grid, checked_hopping
from cfmimo.model.estimation.rpca import Recorded, default_lam, estimate_stack
from cfmimo.model.estimation.steering import power_over_angle
from cfmimo.pipeline.jobs.task import library_versions

_TOL = 1e-4
_BATCH_VALUES = 2**17
_PROGRESS_SECONDS = 2
_LISTED_UES = 20
_VARIABLES = {
    "basis": (("antenna", "rank"), "orthonormal basis, with zero columns past the estimated rank"),
    "estimated_rank": ((), "dimension of the estimate; 0 for a matrix of zeros"),
    "outlier": (("slot",), "whether the slot lies far off the estimate"),
    "gap": ((), "certified relative duality gap"),
    "missed": ((), f"whether the gap is above {_TOL:g}"),
    "zero": ((), "whether the optimum is Ĥ = 0, so that the unit-norm columns gave the estimate"),
}


def _with_progress(matrices: ComplexArray, lam: float, rank: int | None) -> Recorded:
    stride, batches, reported = max(_BATCH_VALUES // matrices[0].size, 1), [], time.monotonic()
    for start in range(0, len(matrices), stride):
        if start and time.monotonic() - reported > _PROGRESS_SECONDS:
            print(f"{start} of {len(matrices)} matrices done", file=sys.stderr, flush=True)
            reported = time.monotonic()
        batches.append(estimate_stack(matrices[start : start + stride], lam, rank))
    each_basis, *rest = zip(*batches, strict=True)
    return Recorded(bases.joined(each_basis), *map(np.concatenate, rest))


def _subspace_dataset(recording: Recording, found: Recorded) -> xr.Dataset:
    values = found._asdict() | {
        "estimated_rank": bases.rank(found.basis),
        "missed": ~(found.gap <= _TOL),
    }
    stack = [f"{dim}_index" if dim in _VARIABLES else dim for dim in recording.stack_dims]
    shape = recording.snapshots.shape[:-2]
    return xr.Dataset(
        {
            name: column(
                (*stack, *dims), values[name].reshape((*shape, *values[name].shape[1:])), text
            )
            for name, (dims, text) in _VARIABLES.items()
        }
    )


def _report_subspaces(found: Recorded) -> None:
    counts = sorted(Counter(bases.rank(found.basis)).items())
    print("rank:", ", ".join(f"{rank} in {count}" for rank, count in counts), "matrices")
    listed = f" ({', '.join(map(str, np.flatnonzero(found.outlier)[:20]))})"
    print(f"outlier slots: {found.outlier.sum()} of {found.outlier.size}", end="")
    print(listed if len(found.gap) == 1 and found.outlier.any() else "")
    print(f"largest duality gap: {found.gap.max():.1e}")
    if missed := np.count_nonzero(~(found.gap <= _TOL)):
        print_warnings([f"{missed} problems missed the gap {_TOL:g}; see `missed`."])
    if zero := np.count_nonzero(found.zero):
        print(f"Ĥ = 0 in {zero} matrices; see `zero`. A larger --lam may find a higher rank.")


def _estimate_subspaces(
    file: Path,
    variable: str | None,
    axes: str | None,
    picture: Path | None,
    lam: float | None,
    rank: int | None,
) -> xr.Dataset:
    if lam is not None and not 0 < lam < math.inf:
        raise InputError(f"--lam {lam}: it must be finite and above 0.")
    recording = read_recording(file, variable, axes)
    print_warnings(recording.warnings)
    antennas, slots = recording.snapshots.shape[-2:]
    if rank is not None and not 1 <= rank <= min(antennas, slots):
        raise InputError(f"--rank {rank}: it must lie between 1 and {min(antennas, slots)}.")
    matrices = recording.snapshots.reshape(-1, antennas, slots)
    origin = "as given" if lam else "from the size; --lam sets it"
    lam = lam or default_lam(antennas, slots)
    print(f"{file}, {recording.variable}: {len(matrices)} × ({antennas} antennas × {slots} slots)")
    print(f"lam = {lam:g} ({origin})", flush=True)

    found = _with_progress(matrices, lam, rank)
    if picture:
        from cfmimo.analysis.plots import previews, style

        title = recording.variable + (f", first of {len(matrices)}" if len(matrices) > 1 else "")
        with style.styled():
            figure = previews.draw_snapshots(matrices[0], found.basis[0], found.outlier[0], title)
            style.save(figure, picture)
    _report_subspaces(found)
    return _subspace_dataset(recording, found).assign_attrs(
        lam=lam,
        title="Subspaces of recorded snapshots.",
        settings={
            "file": file.name,
            "variable": recording.variable,
            "axes": axes,
            "lam": lam,
            "rank": rank,
        },
    )


def _read_hopping(source: str, shape: tuple[int, ...], first: int | None) -> tuple[IntArray, int]:
    """The sequences (U, S) counted from 0, and the number that the file counts from."""
    path, name = split_variable(source)
    array = ArrayFile(path).choose(name)
    if array.ndim == 2:
        array = arrays.arranged(array, ("sequence", "slot"))
    values = np.atleast_2d(arrays.load(array))
    first = int(arrays.from_matlab(array)) if first is None else first
    if abs(first) > 10**9:
        raise InputError(f"--count-from {first}: no grid has such a subcarrier.")
    try:
        return checked_hopping(values, shape, first), first
    except InputError as error:
        raise InputError(f"{source}: {error} See also --axes and --count-from.") from error


def _covariance_dataset(fit: AngularPower, subcarriers: int, spacing: float) -> xr.Dataset:
    covariance, floor = fit.covariances(subcarriers)
    angle, profile = power_over_angle(fit.frequency, fit.powers / len(floor), spacing)
    matrix = ("antenna", "antenna2")
    return xr.Dataset(
        {
            "covariance": column(("ue", *matrix), covariance, "fitted covariance at unit noise"),
            "floor": column(matrix, floor, "fitted covariance of all other UEs together"),
            "power": column(("ue", "angle"), profile[:-1], "power per antenna over the noise"),
            "floor_power": column("angle", subcarriers * profile[-1], "power of all other UEs"),
            "phase": column("antenna", np.angle(fit.phases), "fitted phase, up to a ramp", "rad"),
        },
        {"angle": column("angle", np.degrees(angle), "angle from broadside", "degree")},
    )


def _report_covariances(dataset: xr.Dataset, calibrated: bool) -> None:
    power = dataset["power"].values
    for ue, profile in enumerate(power[:_LISTED_UES]):
        peak = f", strongest at {dataset['angle'].values[profile.argmax()]:.0f}°"
        snr = 10 * np.log10(profile.sum())
        print(f"UE {ue}: {snr:.1f} dB over the noise at each antenna{'' if calibrated else peak}")
    if len(power) > _LISTED_UES:
        print(f"and {len(power) - _LISTED_UES} more UEs")


def _estimate_covariances(
    file: Path,
    variable: str | None,
    axes: str | None,
    picture: Path | None,
    *,
    hopping: str,
    count_from: int | None = None,
    noise_power: float = 1.0,
    rows: int = 1,
    spacing: float = 0.5,
    calibrate: bool = False,
) -> xr.Dataset:
    if not 0 < noise_power < math.inf:
        raise InputError(f"--noise-power {noise_power}: it must be finite and above 0.")
    received, variable, _, warnings = read_recording(file, variable, axes, GRID)
    print_warnings(warnings)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            grid = checked_grid(received / math.sqrt(noise_power))
    except InputError as error:
        raise InputError(f"{file}: {error} --noise-power does that.") from error
    sequences, count_from = _read_hopping(hopping, grid.shape, count_from)
    slots, subcarriers, antennas = grid.shape
    print(f"{file}, {variable}: {slots} slots × {subcarriers} subcarriers × {antennas} antennas")
    print(f"{hopping}: {len(sequences)} UEs, subcarriers counted from {count_from}", flush=True)

    fit = checked_fit(grid, sequences, rows, spacing, calibrate)
    # An unknown phase ramp can move a wave to any spatial frequency.
    dataset = _covariance_dataset(fit, subcarriers, max(spacing, 0.5) if calibrate else spacing)
    if picture:
        from cfmimo.analysis.plots import previews, style

        title = f"Power over angle, fitted to {file.name}"
        title += ". Calibrated: all angles share an unknown shift" if calibrate else ""
        with style.styled():
            style.save(previews.draw_angular_power(dataset, title), picture)
    _report_covariances(dataset, calibrate)
    return dataset.assign_attrs(
        title="Covariances fitted to a recorded SRS grid.",
        settings={
            "file": file.name,
            "variable": variable,
            "axes": axes,
            "hopping": Path(hopping).name,
            "count_from": count_from,
            "noise_power": noise_power,
            "rows": rows,
            "spacing": spacing,
            "calibrate": calibrate,
        },
    )


def main(
    file: Path,
    output: Path,
    variable: str | None,
    axes: str | None,
    lam: float | None,
    rank: int | None,
    plot: str | None,
    **grid_options: Any,
) -> None:
    if output.suffix.lower() in (".mat", ".npy", ".npz"):
        raise InputError(
            f"{output}: the output is NetCDF. Name it .nc; `cfmimo export` makes a .mat of it."
        )
    given = {name: value for name, value in grid_options.items() if value is not None}
    read = file, split_variable(given.get("hopping", file))[0]
    check_output(output, *read)
    picture = (
        None if plot is None else picture_path(plot, output.with_suffix(".png"), *read, output)
    )
    if "hopping" in given:
        if lam is not None or rank is not None:
            raise InputError("--lam and --rank are R-PCA's. With --hopping, leave them out.")
        dataset = _estimate_covariances(file, variable, axes, picture, **given)
    elif given:
        option = next(iter(given)).replace("_", "-")
        raise InputError(f"--{option} is for a grid. Give its hopping sequences with --hopping.")
    else:
        dataset = _estimate_subspaces(file, variable, axes, picture, lam, rank)
    # Last, so that a picture that fails leaves the output as it was.
    write_dataset(output, dataset.assign_attrs(stage="estimate", versions=library_versions()))
    print(f"Wrote {output}" + (f" and {picture}" if picture else ""))
