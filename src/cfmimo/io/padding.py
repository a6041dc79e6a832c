"""Padding the layouts of a ragged variable to one shape, and recording their true lengths."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cfmimo.io.variables import RAGGED, Variable

PADDING = {"i": -1, "f": np.nan, "b": 0, "c": 0}
PADDING_NOTE = (
    "Entries past pair_count along pair, and past column_count along column, are padding: -1 in "
    "integers, NaN in reals, and 0 in complex and boolean variables. "
    "cfmimo.open_dataset(path, tidy=True) gives the data without it."
)


def padded_shape(shapes: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """NetCDF takes a length of zero to mean unlimited."""
    return tuple(max(*lengths, 1) for lengths in zip(*shapes, strict=True))


def count_variables(
    spec: Variable, shapes: Sequence[tuple[int, ...]]
) -> Iterator[tuple[str, Variable, np.ndarray]]:
    """The variables that hold each layout's true length along the ragged dimensions."""
    for axis, dim in enumerate(spec.dims):
        if dim in RAGGED:
            described = Variable((), "i4", f"entries along {dim} that are not padding")
            yield f"{dim}_count", described, np.array([shape[axis] for shape in shapes], "i4")


def padded_to(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if values.shape == shape:
        return values
    padded = np.full(shape, PADDING[values.dtype.kind], values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return padded
