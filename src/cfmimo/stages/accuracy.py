"""The NMSE of one CSI scheme's channel estimates, and of the covariances that it works with."""

from typing import TYPE_CHECKING

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.arrays import BoolArray, ComplexArray, Covariances, FloatArray
from cfmimo.model.csi.accuracy import channel_nmse, covariance_nmse
from cfmimo.model.csi.estimates import OntoDftColumns, OntoSubspace
from cfmimo.model.estimation.bases import beam_basis
from cfmimo.model.estimation.quality import estimated_covariance
from cfmimo.stages.channels import channel_source
from cfmimo.stages.csi_schemes import (
    FROM_ESTIMATES,
    check_scheme,
    csi_label,
    known_covariances,
    scheme,
)
from cfmimo.stages.declaration import Cost, Settings, Setup
from cfmimo.stages.dmrs import dmrs_of, served_count
from cfmimo.stages.fading import gain
from cfmimo.stages.sample_file import sample_settings
from cfmimo.stages.scattering import scattering_bytes, true_covariances
from cfmimo.stages.streams import Streams
from cfmimo.stages.subspaces import estimate_bytes

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

READS = ("fading", "scattering", "dmrs", "subspaces")
VARIABLES = {
    "nmse": Variable(("ue",), "f8", "Σ E‖ĥ − h‖² / Σ E‖h‖² over the cluster, NaN in outage"),
    "covariance_nmse": Variable(
        ("ue",), "f8", "Σ ‖R̂ − R‖² / Σ ‖R‖² over the cluster, NaN in outage and for ideal and pm"
    ),
}


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if setup.csi in FROM_ESTIMATES else READS[:-1]


def settings(setup: Setup) -> Settings:
    check_scheme(setup)
    return {"csi": setup.csi, **sample_settings(setup)}


def label(setup: Setup) -> str:
    return f"{csi_label(setup)}_tau{setup['dmrs.pilots']}"


def cost(setup: Setup) -> Cost:
    (rus, ues, antennas, _), served = setup.size, served_count(setup)
    working = scattering_bytes(setup) + 100 * (ues + served) * antennas**2
    working += estimate_bytes(setup) if "subspaces" in reads(setup) else 0
    return Cost(5e-4 * rus + 3e-9 * (setup.size.pairs + 2 * served) * antennas**3, working)


def _spread_over(bases: ComplexArray, serves: BoolArray, gains: FloatArray) -> Covariances:
    """The paper's eq. (16), for the served pairs' subspaces."""
    pair_ru, pair_ue = np.nonzero(serves)

    def at(ru: int) -> ComplexArray:
        ues, antennas = pair_ue[pair_ru == ru], bases.shape[1]
        covariances = np.zeros((serves.shape[1], antennas, antennas), complex)
        covariances[ues] = estimated_covariance(bases[pair_ru == ru], gains[ru, ues])
        return covariances

    return at


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    *,
    csi: str,
    samples: "SampleFile | None" = None,
) -> Arrays:
    gains, serves = gain(fading), dmrs["serves"]
    stored = {name: np.full(serves.shape[1], np.nan) for name in VARIABLES}
    if not serves.any():
        return stored
    filter_ = scheme(csi, gains, scattering, dmrs, subspaces or {}, serves).filter
    of_data = channel_source(streams, fading, scattering, samples).covariances
    stored["nmse"] = channel_nmse(filter_, dmrs_of(dmrs), of_data, int(scattering["antennas"]))
    if csi in ("ideal", "pm"):
        return stored
    if isinstance(filter_, OntoDftColumns):
        assumed = _spread_over(beam_basis(filter_.selected), serves, gains)
    elif isinstance(filter_, OntoSubspace):
        assumed = _spread_over(filter_.basis, serves, gains)
    else:
        assumed = known_covariances(csi, gains, scattering, subspaces or {})
    stored["covariance_nmse"] = covariance_nmse(
        assumed, true_covariances(scattering, gains), serves
    )
    return stored
