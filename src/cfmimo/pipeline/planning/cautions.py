"""Settings that are allowed, but whose results may not mean what the user expects."""

import math
from collections.abc import Collection, Iterator, Sequence

from cfmimo.model.link.combiner import assumed_kind
from cfmimo.model.sounding.cells import hexagon_grid
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.validation import leaves
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.sweeps import SweepPoint
from cfmimo.stages.data_blocks import CSI, rests_on_subspaces
from cfmimo.stages.link import COMBINER, combiner_kind
from cfmimo.stages.subspaces import gives_covariances

_CHANNELS_FROM_FILES = ("paths", "samples")
_USING_CSI = {"rates", "accuracy"}


def _path_loss_cautions(config: Config) -> Iterator[str]:
    network, propagation = config.network, config.propagation
    if propagation.gains is not None or config.channel.model in _CHANNELS_FROM_FILES:
        return
    if propagation.model != "umi":
        if not propagation.states_snr:
            yield (
                f"propagation.model = {propagation.model}, but the SNR is still the paper's, which "
                "is calibrated on UMi. Set propagation.ue_power_dbm and bandwidth_mhz, or snr_db."
            )
        return
    for key, low, high in (("carrier_ghz", 0.5, 100), ("ue_height_m", 1.5, 22.5)):
        if not low <= (value := getattr(propagation, key)) <= high:
            yield f"propagation.{key} = {value:g} is outside UMi's range, {low} to {high}."
    if propagation.ru_height_m != 10:
        yield f"propagation.ru_height_m = {propagation.ru_height_m:g}: UMi is fitted at 10."
    if (farthest := network.side_m * math.sqrt(0.5 if network.wrap else 2)) > 5000:
        yield (
            f"network.side_m = {network.side_m:g} gives distances up to {farthest:.0f} m, "
            "outside UMi's range of 5000 m."
        )


def cautions(config: Config, schemes: Collection[str] = ("estimated",)) -> Iterator[str]:
    """`schemes` are those of the CSI schemes in use that rest on the SRS."""
    network, srs, model = config.network, config.srs, config.channel.model
    yield from _path_loss_cautions(config)
    for key in _CHANNELS_FROM_FILES:
        if getattr(config.channel, key) and model != key:
            yield f"channel.{key} is not read, since channel.model = {model}. Set that to {key}."
    if 1 < (rows := network.array.rows) < network.antennas and "estimated" in schemes:
        yield (
            f"network.array.rows = {rows}, but rates.csi: estimated projects onto the DFT beams of "
            "a line. On a plane, unprojected and fitted do the estimates more justice."
        )
    is_sampled = config.rates.bound != "genie" and not config.rates.closed_form
    if is_sampled and (count := config.channel.realizations) < 50:
        yield (
            f"channel.realizations = {count} is few for rates.bound: {config.rates.bound}, whose "
            "sample moments can then flatter a rate by several percent. Use 100 or more."
        )
    lam, slots = config.subspace.lam, srs.slots or srs.subcarriers
    uses_rpca = config.subspace.method == "rpca" and schemes
    if uses_rpca and isinstance(lam, float) and lam * slots**0.5 <= 1:
        yield (
            f"subspace.lam = {lam:g} with S = {slots} gives λ√S ≤ 1, so every Ĥ is zero and R-PCA "
            f"is PCA on unit-norm columns. Raise it above {slots**-0.5:.3f}."
        )
    if srs.cells and (cells := math.prod(hexagon_grid(srs.cells))) != srs.cells:
        yield f"srs.cells = {srs.cells} hexagons do not tile the torus, so {cells} are used."


def _combiner_cautions(scenario: Scenario) -> Iterator[str]:
    combiner, rates = COMBINER.chosen(scenario), scenario.config.rates
    if "kind" not in combiner.facts:
        yield assumed_kind(combiner.name)
    is_max_min = rates.link == "downlink" and rates.downlink_powers == "max_min"
    if is_max_min and combiner_kind(scenario) == "distributed":
        yield (
            "rates.downlink_powers: max_min chooses one power for each UE, and can leave the worst "
            "UE half of what distributed precoders allow. Their true max-min is max_min_per_ru."
        )


def stage_cautions(scenario: Scenario, *stages: str) -> Iterator[str]:
    """Those that concern these stages, and the ones before them."""
    estimates = any("subspaces" in scenario.chain(stage) for stage in stages)
    yield from cautions(scenario.config, [scenario.csi] if estimates else [])
    if "rates" in stages or "terms" in stages:
        yield from _combiner_cautions(scenario)


def wasted_covariances(scenario: Scenario) -> Iterator[str]:
    """Under `estimated`, a covariance estimator does far worse than it could."""
    if scenario.csi == "estimated" and gives_covariances(scenario):
        yield (
            f"subspace.method: {scenario['subspace.method']} estimates covariances, but "
            "rates.csi: estimated scores only their strongest DFT beams, which sells it short. "
            "Set rates.csi: fitted or fitted_scaled with it."
        )


def summary_cautions(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """`scenarios` are those of one config, under each of its CSI schemes."""
    uses_fit = any("fitted" in CSI.needs(scenario) for scenario in scenarios)
    for scenario in scenarios:
        yield from stage_cautions(scenario, "rates")
        if not uses_fit:
            yield from wasted_covariances(scenario)
    rates = scenarios[0].config.rates
    if rates.csi_options and all(csi in CSI.table for csi in rates.csi):
        yield "rates.csi_options is not read, since rates.csi names no function of yours."
    if scenarios[0].changed("subspace.method") and not any(map(rests_on_subspaces, scenarios)):
        yield (
            "subspace.method is not read, since no scheme in rates.csi learns from the SRS. It "
            "names the subspace or covariance estimator. The channel estimator is rates.csi, "
            "where LS is pm and MMSE is lmmse."
        )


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


def overruled_settings(study: str, config: Config, points: Sequence[SweepPoint]) -> Iterator[str]:
    """A study's own settings win over the run's, so a `--config` may have no effect on it."""
    defaults = Config()
    changed = [key for key, _ in leaves(Config) if config.at(key) != defaults.at(key)]
    unswept = [key for key in changed if not any(key in point.columns for point in points)]
    if keys := [key for key in unswept if points[0].scenario.config.at(key) != config.at(key)]:
        yield (
            f"the study {study} has its own {', '.join(keys)}, so it ignores the run's. To change "
            "that, edit its overrides or max_layouts."
        )
