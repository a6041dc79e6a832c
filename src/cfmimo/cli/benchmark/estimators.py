"""Our estimators against those that they replace."""

from collections.abc import Iterator
from functools import partial

from cfmimo.cli.benchmark.measuring import Row, Sample, faster, seconds
from cfmimo.model.estimation.estimate import Context
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.sounding.grid import along_sequences


def _time(sample: Sample, method: str, repeats: int, **options: object) -> float:
    """Of the estimator alone, on all RUs of one layout."""
    estimator, hopping = partial(ESTIMATORS[method], **options), sample.stages["srs"]["subcarrier"]
    per_ru = [
        (along_sequences(grid, hopping[ues]), Context(hopping[ues], None, grid))
        for _, ues, grid in sample.sounding.grids()
    ]
    estimator(*per_ru[0])  # loads the kernels
    return seconds(lambda: [estimator(*arguments) for arguments in per_ru], repeats)


def _covariance_rows(tiny: bool) -> Iterator[Row]:
    network = {"rus": 2, "ues": 10} if tiny else {"rus": 40}
    sample, repeats = Sample(network=network, channel={"model": "one_ring"}), 1 if tiny else 3
    topic, case = "covariance / joint_oversampled", f"one layout, L = {network['rus']}, N = 19"
    baseline = _time(sample, "joint_oversampled", repeats)
    yield faster(topic, case, _time(sample, "covariance", repeats), baseline, 10)
    calibrating = _time(sample, "covariance", repeats, calibrate=True)
    yield faster(topic, "the same, with calibration", calibrating, baseline, None)
    samples = [
        Sample(network=network, channel={"model": "one_ring"}, subspace={"method": method})
        for method in ("covariance", "joint_oversampled")
    ]
    ours, baseline = (seconds(partial(one.stages.run, "subspaces"), repeats) for one in samples)
    yield faster(topic, "the whole stage, with sounding and bases", ours, baseline, None)


def _joint_rows(tiny: bool) -> Iterator[Row]:
    for rus in () if tiny else (10, 20, 40, 80):
        sample = Sample(network={"rus": rus, "antennas": 640 // rus})
        joint, rpca = _time(sample, "joint", 3), _time(sample, "rpca", 3, lam=0.25)
        yield faster("joint / R-PCA", f"one layout, L = {rus}, N = 19", joint, rpca, 0.5)


def estimator_rows(tiny: bool) -> Iterator[Row]:
    yield from _covariance_rows(tiny)
    yield from _joint_rows(tiny)
