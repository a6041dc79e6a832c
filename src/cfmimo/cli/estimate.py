"""`cfmimo estimate`: subspaces from a user's SRS snapshots, or covariances from a grid."""

import math
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cfmimo import __version__
from cfmimo.analysis.tables.columns import column
from cfmimo.cli.options import check_output, picture_path, print_warnings
from cfmimo.errors import InputError
from cfmimo.io.netcdf import write_dataset
from cfmimo.io.readers.recordings import Recording, read_recording
from cfmimo.model.arrays import ComplexArray
from cfmimo.model.estimation import bases
from cfmimo.model.estimation.recorded import Recorded, default_lam, estimate_stack

_TOL = 1e-4
_BATCH_VALUES = 2**17
_PROGRESS_SECONDS = 2
_VARIABLES = {
    "basis": (("antenna", "rank"), "orthonormal basis, with zero columns past the estimated rank"),
    "estimated_rank": ((), "dimension of the estimate; 0 for a matrix of zeros"),
    "outlier": (("slot",), "whether the slot lies far off the estimate"),
    "gap": ((), "certified relative duality gap"),
    "missed": ((), f"whether the gap is above {_TOL:g}"),
    "zero": ((), "whether the optimum is Ĥ = 0, so that the unit-norm columns gave the estimate"),
}


def _with_progress(matrices: ComplexArray, lam: float, rank: int | None) -> Recorded:
    stride, batches, told = max(_BATCH_VALUES // matrices[0].size, 1), [], time.monotonic()
    for start in range(0, len(matrices), stride):
        if start and time.monotonic() - told > _PROGRESS_SECONDS:
            print(f"{start} of {len(matrices)} matrices done", file=sys.stderr, flush=True)
            told = time.monotonic()
        batches.append(estimate_stack(matrices[start : start + stride], lam, rank))
    each_basis, *rest = zip(*batches, strict=True)
    return Recorded(bases.joined(each_basis), *map(np.concatenate, rest))


def _dataset(recording: Recording, found: Recorded) -> xr.Dataset:
    values = found._asdict() | {
        "estimated_rank": bases.rank(found.basis),
        "missed": ~(found.gap <= _TOL),
    }
    taken = {*_VARIABLES, "rank", "complex"}
    stack = [f"{dim}_index" if dim in taken else dim for dim in recording.stack_dims]
    shape = recording.snapshots.shape[:-2]
    return xr.Dataset(
        {
            name: column(
                (*stack, *dims), values[name].reshape((*shape, *values[name].shape[1:])), text
            )
            for name, (dims, text) in _VARIABLES.items()
        }
    )


def _report(found: Recorded) -> None:
    ranks, counts = np.unique(bases.rank(found.basis), return_counts=True)
    print(
        "rank:",
        ", ".join(f"{rank} in {count}" for rank, count in zip(ranks, counts, strict=True)),
        "matrices",
    )
    listed = f" ({', '.join(map(str, np.flatnonzero(found.outlier)[:20]))})"
    print(f"outlier slots: {found.outlier.sum()} of {found.outlier.size}", end="")
    print(listed if len(found.gap) == 1 and found.outlier.any() else "")
    print(f"largest duality gap: {found.gap.max():.1e}")
    if missed := np.count_nonzero(~(found.gap <= _TOL)):
        print(f"warning: {missed} problems missed the gap {_TOL:g}; see `missed`.", file=sys.stderr)
    if zero := np.count_nonzero(found.zero):
        print(f"Ĥ = 0 in {zero} matrices; see `zero`. A larger --lam may find a higher rank.")


def _estimate_subspaces(
    file: Path,
    output: Path,
    variable: str | None,
    axes: str | None,
    picture: Path | None,
    lam: float | None,
    rank: int | None,
) -> None:
    if lam is not None and not (math.isfinite(lam) and lam > 0):
        raise InputError(f"--lam {lam}: it must be finite and above 0.")
    recording = read_recording(file, variable, axes)
    print_warnings(recording.warnings)
    antennas, slots = recording.snapshots.shape[-2:]
    if rank is not None and not 1 <= rank <= min(antennas, slots):
        raise InputError(f"--rank {rank}: it must lie between 1 and {min(antennas, slots)}.")
    matrices = recording.snapshots.reshape(-1, antennas, slots)
    origin, lam = (
        ("from the size; --lam sets it", default_lam(antennas, slots))
        if lam is None
        else ("as given", lam)
    )
    print(f"{file}, {recording.variable}: {len(matrices)} × ({antennas} antennas × {slots} slots)")
    print(f"lam = {lam:g} ({origin})", flush=True)

    found = _with_progress(matrices, lam, rank)
    dataset = _dataset(recording, found).assign_attrs(
        stage="estimate",
        title="Subspaces of recorded snapshots.",
        lam=lam,
        settings={
            "file": file.name,
            "variable": recording.variable,
            "axes": axes,
            "lam": lam,
            "rank": rank,
        },
        versions={"cfmimo": __version__, "numpy": np.__version__},
    )
    if picture:  # first, so that a failure here leaves the output as it was
        from cfmimo.analysis.plots import previews, style

        with style.styled():
            title = recording.variable + (
                f", first of {len(matrices)}" if len(matrices) > 1 else ""
            )
            style.save(
                previews.draw_snapshots(matrices[0], found.basis[0], found.outlier[0], title),
                picture,
            )
    write_dataset(output, dataset)
    _report(found)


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
    check_output(output, file)
    picture = None if plot is None else picture_path(plot, output.with_suffix(".png"), file, output)
    given = {name: value for name, value in grid_options.items() if value is not None}
    if "hopping" in given:
        from cfmimo.cli.estimate_grid import estimate_grid

        if lam is not None or rank is not None:
            raise InputError("--lam and --rank are R-PCA's. With --hopping, leave them out.")
        estimate_grid(file, output, variable, axes, picture, **given)
    elif given:
        option = next(iter(given)).replace("_", "-")
        raise InputError(f"--{option} is for a grid. Give its hopping sequences with --hopping.")
    else:
        _estimate_subspaces(file, output, variable, axes, picture, lam, rank)
    print(f"Wrote {output}" + (f" and {picture}" if picture else ""))
