"""The quantities that are stored only as their factors, or drawn again from their stream."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.arrays import ComplexArray, hermitian
from cfmimo.model.sounding.grid import along_sequences
from cfmimo.pipeline.datasets.stored import NotFoundError, Origin, StoredStage
from cfmimo.stages.channels import channel_source
from cfmimo.stages.fading import gain
from cfmimo.stages.observations import Sounding
from cfmimo.stages.scattering import covariance_roots
from cfmimo.stages.streams import Streams

NO_VALUE = complex(np.nan, np.nan)


def _layouts(
    stored: StoredStage, origin: Origin, *stages: str
) -> Iterator[tuple[Streams, list[Arrays]]]:
    """Each layout's random streams, and its arrays of the given stages."""
    readers = [origin.stage(name).each_layout() for name in stages]
    for layout, *arrays in zip(stored.files, *readers, strict=True):
        yield Streams(int(stored.attrs["seed"]), layout), arrays


def _covariances(stored: StoredStage, origin: Origin) -> Iterator[ComplexArray]:
    for _, (fading, scattering) in _layouts(stored, origin, "fading", "scattering"):
        roots = covariance_roots(scattering, gain(fading), ...)
        yield roots @ hermitian(roots)


def _channels(stored: StoredStage, origin: Origin) -> Iterator[ComplexArray]:
    if "samples" in stored.history["channels"]:  # these have no factors, so h itself is stored
        yield from (channels["h"][:] for channels in stored.each_layout())
        return
    realizations = stored.history["channels"]["realizations"]
    for streams, (fading, scattering) in _layouts(stored, origin, "fading", "scattering"):
        batches = channel_source(streams, fading, scattering).data(realizations)
        yield np.concatenate([batch.astype(np.complex64) for batch in batches])


def _grids(stored: StoredStage, origin: Origin) -> Iterator[ComplexArray]:
    threshold, of_source = stored.history["observations"]["threshold"], origin.of_source()
    slots, subcarriers = (stored.history["srs"][name] for name in ("slots", "subcarriers"))
    stages = "fading", "scattering", "srs", "observations"
    for streams, (fading, scattering, srs, observed) in _layouts(stored, origin, *stages):
        shape = len(fading["beta_db"]), slots, subcarriers, int(scattering["antennas"])
        grids = np.full(shape, NO_VALUE, np.complex64)
        sounding = Sounding(streams, fading, scattering, srs, threshold, **of_source)
        for ru, ues, grid in sounding.grids():
            drawn = along_sequences(grid, srs["subcarrier"][ues])
            _check_same(drawn, observed["snapshots"][observed["pair_ru"] == ru])
            grids[ru, :, : grid.shape[1]] = grid  # it ends at the last subcarrier in use
        yield grids


def _check_same(drawn: ComplexArray, snapshots: ComplexArray) -> None:
    """Another version of NumPy or cfmimo may draw other numbers from the same stream."""
    is_same = drawn.shape == snapshots.shape and np.allclose(
        drawn, snapshots, rtol=0, atol=1e-4 * abs(drawn).max()
    )
    if not is_same:
        raise NotFoundError("the code that drew its snapshots. Run `cfmimo run observations` again")


class Quantity(NamedTuple):
    name: str
    variable: Variable
    each_layout: Callable[[StoredStage, Origin], Iterator[ComplexArray]]
    replaces_stored: bool = False  # the stage stores nothing else of use


QUANTITIES: Mapping[str, Quantity] = {
    "scattering": Quantity(
        "covariance",
        Variable(
            ("ru", "ue", "antenna", "antenna2"), "c16", "true covariance E[hhᴴ] at unit noise"
        ),
        _covariances,
    ),
    "channels": Quantity(
        "h",
        Variable(("realization", "ru", "ue", "antenna"), "c8", "channel at unit noise"),
        _channels,
        replaces_stored=True,
    ),
    "observations": Quantity(
        "grid",
        Variable(("ru", "slot", "subcarrier", "antenna"), "c8", "SRS grid at unit noise"),
        _grids,
    ),
}
