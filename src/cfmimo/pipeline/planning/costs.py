"""A coarse estimate of a job's memory and time, from the sizes of its largest arrays."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence, Sized
from typing import NamedTuple

from cfmimo.model.arrays import BATCH
from cfmimo.model.grid_search import MOST_GROWTH
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.declaration import Setup
from cfmimo.stages.sample_file import sample_bytes
from cfmimo.stages.subspaces import gives_covariances

_BASE_MB = 700  # Python, the libraries and the compiler
_VALUE_BYTES = 16
_COPIES = 4  # that a job may hold of its arrays while it works on them
_START_SECONDS = 0.3
_OPERATION_SECONDS = 1e-8
_VECTORISED = 20  # multiplications that a matrix product does in that time
_SOLVER_SLOWDOWN = {"published": 100, "cvxpy": 5000}
_READING_SERVED = ("paper", "coloured", "mr", "lp_mmse")  # the others may estimate all pairs
_PER_UE_RULES = ("adapted", "equal", "max_min")
_ESTIMATING_CHANNELS = ("estimates", "accuracy", "terms", "rates")
_BASE_MINUTES = 10
_SLOWEST_MACHINE = 20  # against the estimate, since a scheduler kills a job that is late
_INSTANTS = 6  # the passes that an ageing block takes at usual speeds
_WIDENING = 3  # values that a search's grid usually gains


class Cost(NamedTuple):
    """Of one job."""

    seconds: float = _START_SECONDS
    array_bytes: float = 0
    most_mb: float = math.inf

    @property
    def least_mb(self) -> float:
        """What the job cannot do without."""
        return _BASE_MB + self.array_bytes / 2**20

    def mem_mb(self, attempt: int = 1) -> int:
        """What a scheduler is asked for."""
        enough = _BASE_MB + _COPIES * self.array_bytes / 2**20
        return math.ceil(min(enough, self.most_mb)) * 2 ** (attempt - 1)

    def minutes(self, attempt: int = 1) -> int:
        return math.ceil(_BASE_MINUTES + _SLOWEST_MACHINE * self.seconds / 60) * 2 ** (attempt - 1)


class _Load(NamedTuple):
    values: float  # complex numbers in memory at once
    operations: float = 0


def _modes(setup: Setup) -> int:
    """About how many eigenmodes a pair's channel has."""
    antennas, spread = setup.size.antennas, math.radians(setup["channel.spread_deg"])
    columns = antennas // setup["network.array.rows"]
    on_beams = math.ceil(antennas * spread / (2 * math.pi))
    on_ring = min(columns, math.ceil(columns * setup["network.array.spacing"] * spread) + 6)
    return {"dft": on_beams, "one_ring": on_ring}.get(setup["channel.model"], antennas)


def _served_pairs(setup: Setup) -> int:
    rus, ues, _, _ = setup.size
    method, pilots = setup["association.method"], setup["dmrs.pilots"]
    if method in ("paper", "strongest"):
        return min(setup["association.max_cluster"], rus) * ues
    if method == "per_pilot" and pilots != "best":
        return min(rus * pilots + ues, rus * ues)
    return rus * ues


def _eligible_pairs(setup: Setup) -> int:
    """At the calibrated SNR, a UE reaches about ten RUs."""
    is_sparse = "snr_db" not in setup.settings("fading") and setup["association.threshold"] >= 1
    return min(setup.size.pairs, 10 * setup.size.ues) if is_sparse else setup.size.pairs


def _sounding(setup: Setup, stage: str) -> _Load:
    """One RU's grid and its UEs' snapshots, and what the estimator makes of them."""
    (rus, ues, antennas, slots), eligible = setup.size, _eligible_pairs(setup)
    cells, snapshots = slots * setup["srs.subcarriers"], antennas * slots
    if stage == "observations":
        return _Load(cells + (eligible + ues) * snapshots, 10 * eligible * snapshots)
    values = cells + 3 * ues * snapshots
    if setup["subspace.method"] == "joint_oversampled" or "calibrate" in setup["subspace.options"]:
        values += 2 * min(cells, ues * slots) * antennas**2  # a matrix for each cell
    if gives_covariances(setup):
        return _Load(values + cells * (4 * antennas + ues), rus * cells * antennas**3)
    slowdown = _SOLVER_SLOWDOWN.get(setup["subspace.solver"], 1)
    return _Load(values, eligible * snapshots * min(antennas, slots) * slowdown)


def _link(setup: Setup, realizations: int) -> _Load:
    """A batch of blocks, the filters, and the gains between all UEs."""
    (rus, ues, antennas, _), pairs, served = setup.size, setup.size.pairs, _served_pairs(setup)
    a_block = pairs * _modes(setup) + 2 * served * antennas + served**2 / rus + served**2 / ues
    filters, products = served * (antennas**2 + ues), served * ues * antennas
    if setup["rates.combiner"] not in _READING_SERVED or setup["rates.fusion"] == "best_ru":
        a_block += 2 * pairs * antennas + ues**2
        filters += pairs * antennas**2
        products += served * antennas * min(served * antennas, ues**2)
    elif setup["rates.link"] == "downlink" or isinstance(setup["rates.power_control"], str):
        a_block += pairs * antennas + 2 * ues**2
        products += ues**3
    if setup["rates.link"] == "downlink" and setup["rates.downlink_powers"] not in _PER_UE_RULES:
        filters += 2 * pairs * ues  # the terms of each RU
    values = BATCH * a_block + filters + 2 * ues * realizations
    passes = realizations * (_INSTANTS if setup["channel.speed_kmh"] else 1)
    return _Load(values, passes * (a_block + (filters + products) / _VECTORISED))


def _loads(setup: Setup, stage: str, reads: Collection[str], realizations: int) -> Iterator[_Load]:
    """The parts of one layout's work, with the arrays that it reads."""
    (_, ues, antennas, _), pairs, modes = setup.size, setup.size.pairs, _modes(setup)
    yield _Load(2 * pairs, 10 * pairs)
    for _ in {"scattering", "past_scattering"} & {stage, *reads}:
        yield _Load(pairs * antennas * modes * (1 if setup["channel.rician_factor"] is None else 3))
    if stage == "scattering" or "past_scattering" in (stage, *reads):  # which is not stored
        by_model = {"clustered": 400, "local_scattering": (2 * antennas + 20) ** 2}
        rays = by_model.get(setup["channel.model"], 0)
        yield _Load(2 * ues * rays, pairs * antennas * (modes**2 + rays))
    if "subspaces" in (stage, *reads):
        yield _Load(_eligible_pairs(setup) * antennas**2)
    is_off_grid = stage == "scattering" and setup["channel.model"] != "dft"
    if is_off_grid or stage in ("subspaces", *_ESTIMATING_CHANNELS):
        yield _Load(2 * ues * antennas**2)  # one RU's covariances
    match stage:
        case "fading" if setup["propagation.model"] != "umi":
            yield _Load(ues**2, ues**3 / _VECTORISED)
        case "dmrs" if setup["dmrs.method"] == "greedy":
            yield _Load(ues**2, pairs * ues**2 / _VECTORISED)
        case "channels":
            yield _Load(BATCH * pairs * modes, realizations * pairs * modes)
        case "observations" | "subspaces":
            yield _sounding(setup, stage)
        case "accuracy":
            yield _Load(2 * _served_pairs(setup) * antennas**2, pairs * antennas**3)
        case "rates" | "terms":
            yield _link(setup, 1 if setup["rates.closed_form"] else realizations)
    if stage == "estimates" or (stage in _ESTIMATING_CHANNELS and setup.csi not in CSI_SCHEMES):
        of_all_pairs = pairs * antennas * (BATCH + antennas)  # estimates, and filters or errors
        yield _Load(2 * of_all_pairs, realizations * of_all_pairs / BATCH)


def _total(setup: Setup, stage: str, reads: Collection[str], realizations: int) -> _Load:
    return _Load(*map(sum, zip(*_loads(setup, stage, reads, realizations), strict=True)))


def _cost(setup: Setup, values: float, operations: float) -> Cost:
    return Cost(
        _START_SECONDS + _OPERATION_SECONDS * operations,
        _VALUE_BYTES * values + sample_bytes(setup),
        1024 * setup["limits.job_memory_gb"],
    )


def stage_cost(setup: Setup, stage: str, reads: Collection[str], layouts: int) -> Cost:
    """A job works on one layout at a time."""
    values, operations = _total(setup, stage, reads, setup["channel.realizations"])
    return _cost(setup, values, layouts * operations)


def search_cost(setup: Setup, chain: Sequence[str], grids: Mapping[str, Sized]) -> Cost:
    """A search runs its `chain` of stages in memory, and keeps the estimates of every λ."""
    lams, pilots = (len(grids[n]) + _WIDENING if n in grids else 1 for n in ("lam", "pilots"))
    rounds, antennas = setup["search.layouts"] * lams, setup.size.antennas
    trial = _total(setup, "rates", chain, setup["search.realizations"])
    if "subspaces" not in chain:
        return _cost(setup, trial.values, rounds * pilots * trial.operations)
    estimating = _sounding(setup, "subspaces")
    columns = antennas if gives_covariances(setup) else _modes(setup)
    growth = MOST_GROWTH if setup["search.loss_percent"] else 1
    kept = growth * rounds * _eligible_pairs(setup) * antennas * columns
    operations = rounds * (estimating.operations + pilots * trial.operations)
    return _cost(setup, max(trial.values, estimating.values) + kept, operations)
