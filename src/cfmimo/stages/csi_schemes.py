"""What each CSI scheme takes from the stages before it."""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import Basis, BoolArray, Covariances, FloatArray
from cfmimo.model.csi.estimates import Csi, Filter, OntoDftColumns, OntoSubspace, Unfiltered
from cfmimo.model.csi.exact import taken_as_exact, white_covariances
from cfmimo.model.csi.fitted import Fit, fitted_covariances, floor_power, scaled_covariances
from cfmimo.model.csi.lmmse import lmmse
from cfmimo.model.estimation.bases import leading
from cfmimo.stages.declaration import Setup
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.pairs import served_rows
from cfmimo.stages.scattering import true_covariances
from cfmimo.stages.subspaces import estimator_label, gives_covariances

FROM_FITS = ("fitted", "fitted_scaled")
FROM_ESTIMATES = ("estimated", "unprojected", *FROM_FITS)


def check_scheme(setup: Setup) -> None:
    if setup.csi in FROM_FITS and not gives_covariances(setup):
        raise InputError(
            f"rates.csi: {setup.csi} needs covariances, but subspace.method: "
            f"{setup['subspace.method']} gives subspaces. Set subspace.method: covariance, or use "
            "rates.csi: estimated."
        )


def csi_label(setup: Setup) -> str:
    estimator = f"_{estimator_label(setup)}" if setup.csi in FROM_ESTIMATES else ""
    return f"{setup.size.label}_{setup.csi}{estimator}"


def _fit(subspaces: Arrays) -> Fit:
    return Fit(*(subspaces[name] for name in Fit._fields))


def known_covariances(
    csi: str, gains: FloatArray, scattering: Arrays, subspaces: Arrays
) -> Covariances:
    """The covariances that a scheme works with."""
    if csi == "fitted":
        return fitted_covariances(_fit(subspaces), gains.shape[1])
    if csi == "fitted_scaled":
        return scaled_covariances(_fit(subspaces), gains)
    if csi in ("ideal", "lmmse", "sp"):
        return true_covariances(scattering, gains)
    return white_covariances(gains, int(scattering["antennas"]))


def _true_subspaces(scattering: Arrays, serves: BoolArray) -> Filter:
    if "beam_index" not in scattering:
        return OntoSubspace(leading(scattering["basis"][serves], scattering["rank"][serves]))
    index = scattering["beam_index"][serves]
    pair, mode = np.nonzero(np.arange(index.shape[1]) < scattering["rank"][serves][:, None])
    selected = np.zeros((len(index), int(scattering["antennas"])), bool)
    selected[pair, index[pair, mode]] = True
    return OntoDftColumns(selected)


def _has_estimate(subspaces: Arrays, serves: BoolArray) -> BoolArray:
    """(served pair,). One that is not eligible has none, and keeps all directions."""
    listed = np.zeros_like(serves)
    listed[subspaces["pair_ru"], subspaces["pair_ue"]] = True
    return listed[serves]


def _estimated_columns(subspaces: Arrays, serves: BoolArray, antennas: int) -> BoolArray:
    selected = np.ones((serves.sum(), antennas), bool)
    selected[_has_estimate(subspaces, serves)] = subspaces["beams"][served_rows(subspaces, serves)]
    return selected


def _estimated_bases(subspaces: Arrays, serves: BoolArray, antennas: int) -> Basis:
    known, found = (
        _has_estimate(subspaces, serves),
        subspaces["basis"][served_rows(subspaces, serves)],
    )
    if known.all():
        return found
    bases = np.zeros((len(known), antennas, antennas), complex)
    bases[known, :, : found.shape[2]], bases[~known] = found, np.eye(antennas)
    return bases


def projection(csi: str, scattering: Arrays, subspaces: Arrays, serves: BoolArray) -> Filter:
    """The filter of a scheme that projects the served pairs' estimates, or leaves them."""
    antennas = int(scattering["antennas"])
    if csi == "sp":
        return _true_subspaces(scattering, serves)
    if csi == "estimated":
        return OntoDftColumns(_estimated_columns(subspaces, serves, antennas))
    if csi == "unprojected":
        return OntoSubspace(_estimated_bases(subspaces, serves, antennas))
    return Unfiltered()


def scheme(
    csi: str,
    gains: FloatArray,
    scattering: Arrays,
    dmrs: Arrays,
    subspaces: Arrays,
    read: BoolArray,
) -> Csi:
    """The scheme for a combiner that reads the estimates of the pairs `read` (ru, ue).

    Ideal CSI and the LMMSE filters estimate all of those, and the others only the served pairs.
    """
    known, serves = known_covariances(csi, gains, scattering, subspaces), dmrs["serves"]
    sending = read & (dmrs["pilot"] >= 0)
    if csi == "ideal":
        return taken_as_exact(sending, None, known)
    if csi == "fitted":
        return lmmse(sending, dmrs_of(dmrs), known, subspaces["floor"])
    if csi in ("lmmse", "fitted_scaled"):
        antennas = int(scattering["antennas"])
        return lmmse(
            sending, dmrs_of(dmrs), known, np.zeros((len(serves), antennas, antennas), complex)
        )
    return taken_as_exact(serves, projection(csi, scattering, subspaces, serves), known)


def at_data_powers(csi: Csi, subspaces: Arrays, gains: FloatArray, power: FloatArray) -> Csi:
    """The scheme with its floor as the data see it, whose powers (ue,) are not the pilots'."""
    if csi.floor is None or not csi.floor.any():
        return csi
    return csi._replace(floor=csi.floor * floor_power(_fit(subspaces), gains, power)[:, None, None])
