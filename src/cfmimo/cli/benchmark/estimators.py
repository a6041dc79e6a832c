"""Our solver against the published algorithm and CVXPY, and our estimators against their rivals."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from cfmimo.cli.benchmark.measuring import (
    TINY_NETWORK,
    Row,
    at_most,
    faster,
    layout_of,
    seconds,
    sounding_of,
)
from cfmimo.model.arrays import ComplexArray
from cfmimo.model.estimation.estimate import Context
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.estimation.pursuit.plain import conic_pursuit, proximal_gradient
from cfmimo.model.estimation.pursuit.solvers import outlier_pursuit
from cfmimo.model.sounding.grid import along_sequences
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.jobs.memory import InMemory

_TOPIC = "solver / published"
_PAPERS_LAM = 0.25
_PAST_THE_SWEEP = (0.8, 0.9, 0.95, 0.99, 1.0)
_BATCH = 16  # about as many problems as an RU has


def _problems(network: Mapping[str, int], subcarriers: int) -> ComplexArray:
    sounding = sounding_of(layout_of({"network": network, "srs.subcarriers": subcarriers}))
    return np.concatenate([snapshots for _, _, snapshots in sounding.snapshots()])


def _spread(problems: ComplexArray, count: int) -> ComplexArray:
    """An even sample."""
    return problems[np.linspace(0, len(problems) - 1, count).astype(int)]


def _ours(problems: ComplexArray, lam: float, repeats: int, gaps: list[float]) -> float:
    """Seconds a problem. The largest gap of each batch is added to `gaps`."""
    batches = [problems[start : start + _BATCH] for start in range(0, len(problems), _BATCH)]

    def solve() -> None:
        gaps.extend(outlier_pursuit(y, lam).gap.max() for y in batches)

    return seconds(solve, repeats) / len(problems)


def _published(problems: ComplexArray, lam: float) -> float:
    return seconds(lambda: [proximal_gradient(y, lam) for y in problems], 1) / len(problems)


def _cvxpy(problems: ComplexArray, lam: float) -> float:
    scaled = [y / np.linalg.norm(y) for y in problems]
    conic_pursuit(scaled[0][:2, :2], lam, 0.0, 1e-4)  # its import is not timed
    return seconds(lambda: [conic_pursuit(y, lam, 0.0, 1e-4) for y in scaled], 1) / len(scaled)


def _size_rows(problems: ComplexArray, few: int, against_cvxpy: bool) -> Iterator[Row]:
    """The slow solvers get `few` of the problems."""
    case, sample = "M = {}, N = {}".format(*problems.shape[1:]), _spread(problems, few)
    sweep = Config().figures.pe_vs_lambda.lam
    lams, gaps = [*sweep, *_PAST_THE_SWEEP], [0.0]
    ours, published = np.array(
        [
            (_ours(problems, lam, 3 if lam in sweep else 1, gaps), _published(sample, lam))
            for lam in lams
        ]
    ).T
    usual, worst = lams.index(_PAPERS_LAM), int(np.argmin(published / ours))
    swept = ours[: len(sweep)].mean(), published[: len(sweep)].mean()
    yield faster(_TOPIC, f"{case}, λ = {_PAPERS_LAM}", ours[usual], published[usual], 50)
    yield faster(_TOPIC, f"{case}, whole λ sweep", *swept, 200)
    yield faster(_TOPIC, f"{case}, worst λ = {lams[worst]}", ours[worst], published[worst], 10)
    if against_cvxpy:
        baseline = _cvxpy(sample, _PAPERS_LAM)
        yield faster("solver / CVXPY", f"{case}, λ = {_PAPERS_LAM}", ours[usual], baseline, 500)
    yield at_most("solver", f"{case}, largest certified gap", max(gaps), 1e-4)


def solver_rows(tiny: bool) -> Iterator[Row]:
    outlier_pursuit(np.eye(2), 0.9)  # compiling is not timed
    if tiny:
        yield from _size_rows(_spread(_problems(TINY_NETWORK, 7), 4), 1, against_cvxpy=True)
        return
    for antennas, count, few in ((16, 256, 10), (64, 48, 4)):
        for subcarriers in Config().figures.pe_vs_lambda.subcarriers:
            problems = _problems({"rus": 640 // antennas, "antennas": antennas}, subcarriers)
            yield from _size_rows(_spread(problems, count), few, against_cvxpy=antennas == 16)


def _time(stages: InMemory, method: str, repeats: int, **options: object) -> float:
    """Of the estimator alone, on all RUs of one layout."""
    estimator, hopping = partial(ESTIMATORS[method], **options), stages["srs"]["subcarrier"]
    per_ru = [
        (along_sequences(grid, hopping[ues]), Context(hopping[ues], None, grid))
        for _, ues, grid in sounding_of(stages).grids()
    ]
    estimator(*per_ru[0])  # loads the kernels
    return seconds(lambda: [estimator(*arguments) for arguments in per_ru], repeats)


def estimator_rows(tiny: bool) -> Iterator[Row]:
    network, repeats = ({"rus": 2, "ues": 10}, 1) if tiny else ({"rus": 40}, 3)
    on_ring = {"network": network, "channel.model": "one_ring"}
    topic, case = "covariance / joint_oversampled", f"one layout, L = {network['rus']}, N = 19"
    stages = layout_of(on_ring)
    baseline = _time(stages, "joint_oversampled", repeats)
    yield faster(topic, case, _time(stages, "covariance", repeats), baseline, 10)
    calibrating = _time(stages, "covariance", repeats, calibrate=True)
    yield faster(topic, "the same, with calibration", calibrating, baseline, None)
    for rus in () if tiny else (10, 20, 40, 80):
        stages = layout_of({"network": {"rus": rus, "antennas": 640 // rus}})
        joint, rpca = _time(stages, "joint", 3), _time(stages, "rpca", 3, lam=0.25)
        yield faster("joint / R-PCA", f"one layout, L = {rus}, N = 19", joint, rpca, 0.5)
