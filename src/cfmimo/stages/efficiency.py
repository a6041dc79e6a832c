"""Power efficiency and captured power of the associated pairs that have an estimate."""

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.estimation.bases import beam_basis
from cfmimo.model.estimation.quality import captured_power, power_efficiency
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.pairs import PAIR_VARIABLES, served_rows
from cfmimo.stages.scattering import basis_at
from cfmimo.stages.streams import Streams
from cfmimo.stages.subspaces import estimator_label

READS = ("subspaces", "scattering", "dmrs")
VARIABLES = {
    **PAIR_VARIABLES,
    "pe": Variable(("pair",), "f4", "power efficiency after DFT projection"),
    "captured": Variable(("pair",), "f4", "captured share of the power after DFT projection"),
    "pe_unprojected": Variable(("pair",), "f4", "power efficiency before DFT projection"),
    "captured_unprojected": Variable(("pair",), "f4", "captured share before DFT projection"),
    "zero": Variable(("pair",), "bool", "whether the optimum is Ĥ = 0"),
}


def settings(setup: Setup) -> Settings:
    return {}


def label(setup: Setup) -> str:
    return f"{setup.size.label}_{estimator_label(setup)}_tau{setup['dmrs.pilots']}"


def run(streams: Streams, subspaces: Arrays, scattering: Arrays, dmrs: Arrays) -> Arrays:
    rows = served_rows(subspaces, dmrs["serves"])
    stored = {
        name: subspaces[name][rows] for name in (*PAIR_VARIABLES, "zero") if name in subspaces
    }
    pairs = stored["pair_ru"], stored["pair_ue"]
    truth = basis_at(scattering, pairs), scattering["share"][pairs]
    projected, unprojected = beam_basis(subspaces["beams"][rows]), subspaces["basis"][rows]
    for suffix, estimate in (("", projected), ("_unprojected", unprojected.astype(complex))):
        stored[f"pe{suffix}"] = power_efficiency(*truth, estimate)
        stored[f"captured{suffix}"] = captured_power(*truth, estimate)
    return stored
