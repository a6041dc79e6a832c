"""CSI schemes. The table gives `rates.csi` its choices.

A scheme is a function (known, read) that returns a `Csi`, for a combiner that reads the estimates
of the pairs `read` (ru, ue). Ideal CSI and the LMMSE filters estimate all of those, and the others
only the served pairs. A scheme declares what it needs of the stage `subspaces`, if anything.
A user's function has another contract, and `data_blocks` makes a scheme of it.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, Covariances, FloatArray
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.motion import widened
from cfmimo.model.choices import Choices, declare
from cfmimo.model.csi.estimates import (
    Csi,
    Filter,
    OntoDftColumns,
    OntoSubspace,
    Unfiltered,
    taken_as_exact,
    white_covariances,
)
from cfmimo.model.csi.lmmse import Fit, fitted_covariances, floor_power, lmmse, scaled_covariances
from cfmimo.model.csi.pilot_noise import Dmrs
from cfmimo.model.estimation.bases import beam_basis, leading
from cfmimo.model.estimation.quality import estimated_covariance
from cfmimo.model.properties import Property
from cfmimo.stages.pairs import served_rows
from cfmimo.stages.scattering import scattered_part, true_covariances


class Known(NamedTuple):
    """What the earlier stages offer a scheme."""

    gains: FloatArray
    dmrs: Dmrs
    scattering: Arrays  # the truth, for the schemes that are named for knowing it
    subspaces: Arrays

    @property
    def antennas(self) -> int:
        return int(self.scattering["antennas"])

    @property
    def true(self) -> Covariances:
        return true_covariances(self.scattering, self.gains)

    @property
    def white(self) -> Covariances:
        return white_covariances(self.gains, self.antennas)

    @property
    def fit(self) -> Fit:
        return Fit(*(self.subspaces[name] for name in Fit._fields))

    @property
    def drift(self) -> FloatArray:
        """How far (ru, ue) in rad the UEs may have moved since their SRS."""
        return self.subspaces.get("drift", np.zeros(self.gains.shape))

    def sending(self, read: BoolArray) -> BoolArray:
        return read & (self.dmrs.pilot >= 0)

    def has_subspace(self) -> BoolArray:
        """(served pair,). One that is not eligible has none, and keeps all directions."""
        listed = np.zeros_like(self.dmrs.serves)
        listed[self.subspaces["pair_ru"], self.subspaces["pair_ue"]] = True
        return listed[self.dmrs.serves]

    def of_served(self, variable: str) -> np.ndarray:
        """A variable of `subspaces`, for the served pairs that have one."""
        return self.subspaces[variable][served_rows(self.subspaces, self.dmrs.serves)]


def ideal(known: Known, read: BoolArray) -> Csi:
    """ĥ = h, at any time in the block."""
    csi = taken_as_exact(known.sending(read), None, known.true)._replace(scattered=None)
    return csi.stating(Property.MMSE | Property.KNOWS_DIRECT_PATHS)


def pilot_matching(known: Known, read: BoolArray) -> Csi:
    """The paper's eq. (6)."""
    return taken_as_exact(known.dmrs.serves, Unfiltered(), known.white)


def _projection(
    known: Known, filter_: Filter, bases: Callable[[BoolArray], Basis], others: Covariances
) -> Csi:
    """The paper's eq. (7), which takes a covariance for eq. (16). `bases` takes a mask of pairs."""
    serves = known.dmrs.serves
    pair_ru, _ = np.nonzero(serves)

    def assumed(ru: int) -> ComplexArray:
        covariances = np.zeros((serves.shape[1], known.antennas, known.antennas), complex)
        at_ru, gains = bases(pair_ru == ru), known.gains[ru, serves[ru]]
        covariances[serves[ru]] = estimated_covariance(at_ru, gains)
        return covariances

    return taken_as_exact(serves, filter_, others)._replace(assumed=assumed)


def _onto_bases(known: Known, bases: Basis, others: Covariances) -> Csi:
    return _projection(known, OntoSubspace(bases), lambda pairs: bases[pairs], others)


def _onto_beams(known: Known, beams: BoolArray, others: Covariances) -> Csi:
    csi = _projection(known, OntoDftColumns(beams), lambda pairs: beam_basis(beams[pairs]), others)
    return csi.stating(Property.KEEPS_DFT_BEAMS)


def true_subspaces(known: Known, read: BoolArray) -> Csi:
    """Projection onto the true dominant subspaces."""
    scattering, serves = known.scattering, known.dmrs.serves
    rank = scattering["rank"][serves]
    if "beam_index" not in scattering:
        return _onto_bases(known, leading(scattering["basis"][serves], rank), known.true)
    index = scattering["beam_index"][serves]
    pair, mode = np.nonzero(np.arange(index.shape[1]) < rank[:, None])
    beams = np.zeros((len(index), known.antennas), bool)
    beams[pair, index[pair, mode]] = True
    return _onto_beams(known, beams, known.true)


@declare(needs="beams")
def estimated_beams(known: Known, read: BoolArray) -> Csi:
    """Projection onto the DFT beams that lie nearest to the estimated subspaces."""
    beams = np.ones((known.dmrs.serves.sum(), known.antennas), bool)
    beams[known.has_subspace()] = known.of_served("beams")
    return _onto_beams(known, beams, known.white)


@declare(needs="subspaces")
def estimated_subspaces(known: Known, read: BoolArray) -> Csi:
    """Projection onto the estimated subspaces as they are."""
    has_subspace, found = known.has_subspace(), known.of_served("basis")
    if has_subspace.all():
        return _onto_bases(known, found, known.white)
    bases = np.zeros((len(has_subspace), known.antennas, known.antennas), complex)
    bases[has_subspace, :, : found.shape[2]] = found
    bases[~has_subspace] = np.eye(known.antennas)
    return _onto_bases(known, bases, known.white)


def _without_floor(known: Known, read: BoolArray, covariances: Covariances) -> Csi:
    floor = np.zeros((len(known.gains), known.antennas, known.antennas), complex)
    return lmmse(known.sending(read), known.dmrs, covariances, floor)


def true_lmmse(known: Known, read: BoolArray) -> Csi:
    """LMMSE estimates from the true covariances."""
    return _without_floor(known, read, known.true).stating(Property.MMSE)


def phase_aware(known: Known, read: BoolArray) -> Csi:
    """MMSE estimates: each direct path as it is, plus the LMMSE estimate of the scattered part."""
    scattered = true_covariances(scattered_part(known.scattering), known.gains)
    csi = _without_floor(known, read, scattered)

    def errors(ru: int) -> ComplexArray:  # a pair without an estimate lacks its direct path too
        return np.where(csi.estimated[ru, :, None, None], csi.errors(ru), known.true(ru))

    aware = csi._replace(errors=errors, assumed=known.true)
    return aware.stating(Property.MMSE | Property.KNOWS_DIRECT_PATHS)


@declare(needs="fitted")
def fitted_lmmse(known: Known, read: BoolArray) -> Csi:
    """LMMSE estimates from the fitted covariances and floor."""
    covariances = fitted_covariances(known.fit, known.gains.shape[1])
    return lmmse(known.sending(read), known.dmrs, covariances, known.fit.floor)


@declare(needs="fitted")
def scaled_lmmse(known: Known, read: BoolArray) -> Csi:
    """LMMSE estimates from the fitted shapes, scaled to the known gains."""
    return _without_floor(known, read, scaled_covariances(known.fit, known.gains))


@declare(needs="fitted")
def widened_lmmse(known: Known, read: BoolArray) -> Csi:
    """As `scaled_lmmse`, with each shape blurred by as far as its UE may have moved."""
    array = AntennaArray(
        *(np.asarray(known.scattering[name]).item() for name in AntennaArray._fields)
    )
    scaled = scaled_covariances(known.fit, known.gains)
    return _without_floor(known, read, widened(scaled, known.drift, array))


CSI_SCHEMES = Choices(
    {
        "ideal": ideal,
        "sp": true_subspaces,
        "estimated": estimated_beams,
        "pm": pilot_matching,
        "lmmse": true_lmmse,
        "unprojected": estimated_subspaces,
        "fitted": fitted_lmmse,
        "fitted_scaled": scaled_lmmse,
        "phase_aware": phase_aware,
        "fitted_widened": widened_lmmse,
    },
    declarable={"needs": ("covariances", "fitted", "subspaces")},
)


def subspace_variables(needs: Iterable[str]) -> list[str]:
    """The variables of `subspaces` that a scheme with these needs rests on."""
    variables = {"beams": "beams", "subspaces": "basis", "fitted": "covariance"}
    return [variables[need] for need in needs if need in variables]


def at_data_powers(csi: Csi, known: Known, powers: FloatArray) -> Csi:
    """The scheme with its floor as the data see it, whose powers (ue,) are not the pilots'."""
    if csi.floor is None or not csi.floor.any():
        return csi
    scale = floor_power(known.fit, known.gains, powers)
    return csi._replace(floor=csi.floor * scale[:, None, None])
