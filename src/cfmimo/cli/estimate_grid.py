"""`cfmimo estimate --hopping`: covariances from one RU's recorded SRS grid."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cfmimo import __version__
from cfmimo.analysis.tables.columns import column
from cfmimo.cli.options import check_output, print_warnings
from cfmimo.errors import InputError
from cfmimo.io.netcdf import write_dataset
from cfmimo.io.readers.array_files import choose_entry, list_entries, load_values
from cfmimo.io.readers.opening import split_variable
from cfmimo.io.readers.recordings import read_recording
from cfmimo.model.arrays import ComplexArray, IntArray
from cfmimo.model.estimation.angular_power import AngularPower
from cfmimo.model.estimation.fitting import checked_fit, checked_grid, checked_hopping
from cfmimo.model.estimation.steering import power_over_angle

_LISTED_UES = 20


def _read_grid(
    file: Path, variable: str | None, axes: str | None, noise_power: float
) -> tuple[ComplexArray, str]:
    """The grid (S, N, M) at unit noise, and its name in the file."""
    if axes is None:
        entries = list_entries(file)
        dims = {dim.lower().removesuffix("s") for entry in entries for dim in entry.dims or ()}
        axes = None if {"antenna", "slot"} <= dims else "slot,subcarrier,antenna"
    recording = read_recording(file, variable, axes)
    if len(recording.stack_dims) != 1:
        raise InputError(
            f"{file}: {recording.variable} has {recording.snapshots.ndim} axes. "
            "--hopping needs one RU's grid, with the axes slot, subcarrier and antenna."
        )
    print_warnings(recording.warnings)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = recording.snapshots.transpose(2, 0, 1) / math.sqrt(noise_power)
        return checked_grid(scaled), recording.variable
    except InputError as error:
        raise InputError(f"{file}: {error} --noise-power does that.") from error


def _read_hopping(source: str, shape: tuple[int, ...], first: int | None) -> tuple[IntArray, int]:
    """The sequences (U, S) counted from 0, and the number that the file counts from."""
    path, name = split_variable(source)
    entries = list_entries(path)
    entry = choose_entry(path, entries, name)
    values = np.atleast_2d(load_values(path, entry))
    if entry.dims and len(entry.dims) == 2 and entry.dims[0].lower() in ("slot", "slots"):
        values = values.T
    first = int(entry.from_matlab) if first is None else first
    if abs(first) > 10**9:
        raise InputError(f"--count-from {first}: no grid has such a subcarrier.")
    try:
        return checked_hopping(values, shape, first), first
    except InputError as error:
        raise InputError(f"{source}: {error} See also --axes and --count-from.") from error


def _dataset(fit: AngularPower, subcarriers: int, spacing: float) -> xr.Dataset:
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


def _report(dataset: xr.Dataset, calibrated: bool) -> None:
    power = dataset["power"].values
    for ue, profile in enumerate(power[:_LISTED_UES]):
        peak = f", strongest at {dataset['angle'].values[profile.argmax()]:.0f}°"
        snr = 10 * np.log10(profile.sum())
        print(f"UE {ue}: {snr:.1f} dB over the noise at each antenna{'' if calibrated else peak}")
    if len(power) > _LISTED_UES:
        print(f"and {len(power) - _LISTED_UES} more UEs")


def estimate_grid(
    file: Path,
    output: Path,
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
) -> None:
    if not 0 < noise_power < math.inf:
        raise InputError(f"--noise-power {noise_power}: it must be finite and above 0.")
    for written in filter(None, (output, picture)):
        check_output(written, split_variable(hopping)[0])
    grid, variable = _read_grid(file, variable, axes, noise_power)
    sequences, count_from = _read_hopping(hopping, grid.shape, count_from)
    slots, subcarriers, antennas = grid.shape
    print(f"{file}, {variable}: {slots} slots × {subcarriers} subcarriers × {antennas} antennas")
    print(f"{hopping}: {len(sequences)} UEs, subcarriers counted from {count_from}", flush=True)

    fit = checked_fit(grid, sequences, rows, spacing, calibrate)
    settings: dict[str, Any] = {
        "file": file.name,
        "variable": variable,
        "axes": axes,
        "hopping": Path(hopping).name,
        "count_from": count_from,
        "noise_power": noise_power,
        "rows": rows,
        "spacing": spacing,
        "calibrate": calibrate,
    }
    # An unknown phase ramp can move a wave to any spatial frequency.
    dataset = _dataset(fit, subcarriers, max(spacing, 0.5) if calibrate else spacing).assign_attrs(
        stage="estimate",
        title="Covariances fitted to a recorded SRS grid.",
        settings=settings,
        versions={"cfmimo": __version__, "numpy": np.__version__},
    )
    if picture:  # first, so that a failure here leaves the output as it was
        from cfmimo.analysis.plots import previews, style

        title = f"Power over angle, fitted to {file.name}"
        title += ". Calibrated: all angles share an unknown shift" if calibrate else ""
        with style.styled():
            style.save(previews.draw_angular_power(dataset, title), picture)
    write_dataset(output, dataset)
    _report(dataset, calibrate)
