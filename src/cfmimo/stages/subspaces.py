"""Subspace or covariance estimates, RU by RU, for every eligible pair."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.arrays import ComplexArray, IntArray
from cfmimo.model.estimation import bases
from cfmimo.model.estimation.estimate import (
    Context,
    CovarianceEstimate,
    Estimate,
    covariances_from,
    subspaces_from,
)
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.sounding.grid import along_sequences
from cfmimo.stages import observations
from cfmimo.stages.channels import source_settings
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.observations import Sounding, sounding_label
from cfmimo.stages.pairs import PAIR_VARIABLES
from cfmimo.stages.past_scattering import DRIFT
from cfmimo.stages.streams import Streams

READS = (*observations.READS, "dmrs")
CHOICES = {"method": ESTIMATORS}
_MATRIX = ("antenna", "antenna2")
VARIABLES = {
    **PAIR_VARIABLES,
    "basis": Variable(
        ("pair", "antenna", "column"), "c8", "estimate, with zero columns past its rank"
    ),
    "rank": Variable(("pair",), "i2", "dimension of the estimate"),
    "beams": Variable(("pair", "beam"), "bool", "DFT columns of the projected estimate"),
    "outlier": Variable(("pair", "slot"), "bool", "whether the slot lies far off the estimate"),
    "lam": Variable(("pair",), "f8", "λ of the outlier pursuit"),
    "gap": Variable(("pair",), "f8", "certified relative duality gap"),
    "missed": Variable(("pair",), "bool", "whether the gap is above subspace.tol"),
    "zero": Variable(("pair",), "bool", "whether the optimum is Ĥ = 0"),
    # Single precision would lose the noise level beside a strong UE.
    "covariance": Variable(("pair", *_MATRIX), "c16", "fitted covariance at unit noise"),
    "floor": Variable(("ru", *_MATRIX), "c16", "fitted covariance of all other UEs together"),
    "drift": DRIFT,
}
_ESTIMATOR = Step(ESTIMATORS, "subspace.method", "subspace.options")
_PURSUIT = ("lam", "solver", "tol", "epsilon")
_PURSUIT_KEYS = [f"subspace.{name}" for name in _PURSUIT]


def reads(setup: Setup) -> tuple[str, ...]:
    # A search ties the estimates to the association anyway, and R-PCA takes one UE at a time.
    # So leaving out the pairs that are not associated changes no result.
    is_searched = setup.settings("subspaces").get("lam") == "best"
    return observations.reads(setup) + (("dmrs",) if is_searched else ())


def gives_covariances(setup: Setup) -> bool:
    return _ESTIMATOR.chosen(setup).facts.get("returns") == "covariances"


def settings(setup: Setup) -> Settings:
    found = {"method": _ESTIMATOR.chosen(setup).setting}
    found |= setup.take("association.threshold", "subspace.rank")
    found |= source_settings(setup, slots=setup.size.slots)
    if "pursuit" not in _ESTIMATOR.needs(setup):
        found |= {"covariances": True} if gives_covariances(setup) else {}
        return found | _ESTIMATOR.settings(setup, "method", "options")
    if options := list(setup["subspace.options"]):
        raise InputError(
            f"subspace.options.{options[0]}: {setup['subspace.method']} takes no options. "
            f"Its settings are {', '.join(_PURSUIT_KEYS)}."
        )
    return found | setup.take(*_PURSUIT_KEYS)


def estimator_label(setup: Setup) -> str:
    found = setup.settings("subspaces")
    values = {"lam": found["lam"]} if "lam" in found else found.get("options", {})
    words = [_ESTIMATOR.chosen(setup).label, *(f"{name}{value}" for name, value in values.items())]
    return f"{sounding_label(setup)}_{'_'.join(words)}"


def label(setup: Setup) -> str:
    return f"{setup.size.label}_{estimator_label(setup)}"


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    srs: Arrays,
    dmrs: Arrays | None = None,
    past_scattering: Arrays | None = None,
    *,
    threshold: float,
    method: str | Callable[..., Any],
    rank: str,
    options: Mapping[str, Any] | None = None,
    covariances: bool = False,
    **more: Any,
) -> Arrays:
    """With `dmrs`, only the associated pairs are estimated. `more` is for R-PCA and the source."""
    pursuit = {name: more.pop(name) for name in _PURSUIT if name in more}
    expected, hopping = int(scattering["expected_rank"]), srs["subcarrier"]
    if pursuit.get("lam") == "adaptive":
        pursuit |= {"lam": None, "adapt_to": expected}
    estimator = ESTIMATORS.function(method, {**pursuit, **(options or {})})
    sounding = Sounding(streams, fading, scattering, srs, threshold, past_scattering, **more)
    context = partial(
        Context,
        rng=streams("estimator"),
        rank=expected if rank == "expected" else None,
        rows=int(scattering.get("rows", 1)),
        spacing=float(scattering.get("spacing", 0.5)),
    )
    antennas, slots = shape = int(scattering["antennas"]), hopping.shape[1]
    age = {"drift": past_scattering["drift"]} if past_scattering else {}

    if covariances:
        floor = np.zeros((len(fading["beta_db"]), antennas, antennas), complex)
        fitted = [floor[:0]]

        def fit_each_ru() -> Iterator[tuple[int, IntArray, ComplexArray, Estimate]]:
            for ru, ues, grid in sounding.grids():
                y, known = along_sequences(grid, hopping[ues]), context(hopping[ues], grid=grid)
                fit = covariances_from(estimator, y, known)
                fitted.append(fit.covariance)
                floor[ru] = fit.floor
                yield ru, ues, y, _dominant(fit, slots, grid.shape[1], known.rank)

        stored = _collected(fit_each_ru(), shape, None)
        return {**stored, **age, "covariance": np.concatenate(fitted), "floor": floor}

    def estimate_each_ru() -> Iterator[tuple[int, IntArray, ComplexArray, Estimate]]:
        for ru, ues, y in sounding.snapshots():
            if dmrs is not None:
                served = dmrs["serves"][ru, ues]
                ues, y = ues[served], y[served]
            if len(ues):
                yield ru, ues, y, subspaces_from(estimator, y, context(hopping[ues]))

    return {**_collected(estimate_each_ru(), shape, pursuit.get("tol")), **age}


def _dominant(fit: CovarianceEstimate, slots: int, subcarriers: int, rank: int | None) -> Estimate:
    """A mode counts if S slots can tell it from the noise and the floor of a cell."""
    background = 1 + fit.floor.diagonal().real.mean() / subcarriers
    return Estimate(bases.dominant_subspace(fit.covariance, background / np.sqrt(slots), rank))


def _collected(
    per_ru: Iterable[tuple[int, IntArray, ComplexArray, Estimate]],
    shape: tuple[int, int],
    tol: float | None,
) -> Arrays:
    """All RUs' estimates as one list of pairs. `tol` is given where a solver ran."""
    solver_names = ("lam", "gap", "zero") if tol else ()
    parts: dict[str, list[Any]] = {
        name: [np.empty(0, VARIABLES[name].dtype)] for name in (*PAIR_VARIABLES, *solver_names)
    }
    parts["outlier"], found = [np.empty((0, shape[1]), bool)], [np.empty((0, shape[0], 1), complex)]
    for ru, ues, snapshots, estimate in per_ru:
        found.append(estimate.basis)
        parts["pair_ru"].append(np.full(len(ues), ru))
        parts["pair_ue"].append(ues)
        parts["outlier"].append(bases.outlier_slots(snapshots, estimate.basis))
        for name in solver_names:
            parts[name].append(getattr(estimate, name))
    stored = {name: np.concatenate(values) for name, values in parts.items()}
    if tol:
        stored["missed"] = ~(stored["gap"] <= tol)
    basis = bases.joined(found)
    return {**stored, "basis": basis, "rank": bases.rank(basis), "beams": bases.best_beams(basis)}
