"""The cautions of a scenario or of a study's point, by the CSI scheme that it really uses."""

from collections.abc import Iterator

from cfmimo.pipeline.config.cautions import cautions
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.sweeps import SweepPoint
from cfmimo.stages.csi_schemes import needs_of
from cfmimo.stages.subspaces import gives_covariances

_USING_CSI = {"rates", "accuracy"}


def stage_cautions(scenario: Scenario, *stages: str) -> Iterator[str]:
    """Those that concern these stages, and the ones before them."""
    estimates = any("subspaces" in scenario.chain(stage) for stage in stages)
    return cautions(scenario.config, [scenario.csi] if estimates else [])


def wasted_covariances(scenario: Scenario) -> Iterator[str]:
    """Under `estimated`, an estimator of covariances does far worse than it could."""
    if scenario.csi == "estimated" and gives_covariances(scenario):
        yield (
            f"subspace.method: {scenario['subspace.method']} estimates covariances, but "
            "rates.csi: estimated scores only their strongest DFT beams, which sells it short. "
            "Set rates.csi: fitted or fitted_scaled with it."
        )


def summary_cautions(scenario: Scenario) -> Iterator[str]:
    yield from stage_cautions(scenario, "rates")
    if not any("covariance" in needs_of(csi) for csi in scenario.config.rates.csi):
        yield from wasted_covariances(scenario)


def point_cautions(point: SweepPoint) -> Iterator[str]:
    scenario, schemes = point.scenario, point.scenario.config.rates.csi
    yield from stage_cautions(scenario, *point.stages)
    # The config's list is meant for `summary`, and a study may well inherit it for R-PCA.
    if len(schemes) > 1 and (point.names_csi or "estimated" not in schemes):
        yield (
            f"rates.csi: [{', '.join(schemes)}] gives a study's point several schemes, so it is "
            "scored as `estimated` alone. Give each point one, or sweep rates.csi as an axis."
        )
    is_deliberate = point.names_csi and len(schemes) == 1
    if _USING_CSI & set(point.stages) and not is_deliberate:
        yield from wasted_covariances(scenario)
