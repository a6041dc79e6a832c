"""What each target delivers: paths under `results_dir`, and the stored files they copy."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cfmimo.errors import InputError
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.config.study import Study, read_study
from cfmimo.pipeline.config.validation import validated
from cfmimo.pipeline.planning.cautions import (
    overruled_settings,
    point_cautions,
    stage_cautions,
    summary_cautions,
)
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.scheduling import JobCount
from cfmimo.pipeline.planning.store import Job, Node
from cfmimo.pipeline.planning.sweeps import (
    SweepPoint,
    latex_table,
    plot,
    study_plot,
    study_points,
    sweep_table,
    table,
)
from cfmimo.pipeline.shipped import own_or_shipped
from cfmimo.stages.layouts import fixing_key

_METHOD_NAMES = {
    "rpca": "R-PCA",
    "pca": "PCA",
    "normalised_pca": "Unit-norm PCA",
    "joint_oversampled": "Oversampled joint",
}


class Target(NamedTuple):
    delivered: dict[str, Node]  # the path's suffix picks one of the node's files
    stored: Sequence[Job] = ()  # wanted too, but left in the store
    withdrawn: Sequence[str] = ()  # paths that it delivers only under other settings
    cautions: Sequence[str] = ()  # what its results may not mean
    points: Mapping[str, Sequence[SweepPoint]] = {}  # of each figure or table, by its name

    def jobs(self) -> list[Job]:
        return [*dict.fromkeys(node.job() for node in self.delivered.values()), *self.stored]


def _study(sweep: dict[str, Any], **layout: Any) -> Study:
    return validated(Study, {"sweep": sweep, **layout})


def _schemes(config: Config) -> dict[str, str]:
    """The paper's name of each CSI scheme."""
    name = config.subspace.method
    method = _METHOD_NAMES.get(name, "Own" if ":" in name else name.replace("_", " ").capitalize())
    return {"ideal": "i.p. CSI", "sp": "SP", "estimated": f"{method}-SP", "pm": "PM"}


def _sum_se_study(config: Config, context: PlanContext) -> Study:
    panel, schemes = config.figures.sum_se, _schemes(config)
    sizes = {
        rus: {"network.rus": rus, "network.antennas": panel.total_antennas // rus}
        for rus in panel.rus
    }
    scenario = Scenario(config, "ideal", context)
    if fixing_key(scenario, "rus"):
        sizes = {scenario.size.rus: {}}
    estimated = schemes.pop("estimated")
    lines: dict[str, Any] = {label: {"rates.csi": csi} for csi, label in schemes.items()}
    for n in panel.subcarriers:
        lines[f"{estimated}, N = {n}"] = {"rates.csi": "estimated", "srs.subcarriers": n}
    return _study(
        {"network.rus": sizes, "scheme": lines},
        overrides={"dmrs.pilots": "best", "subspace.lam": "best"},
        metric=["sum_se", "ratio"],
        x="network.rus",
        lines="scheme",
        figure={"labels": _names_in_figures(lines)},
    )


def _names_in_figures(labels: Iterable[str]) -> dict[str, str]:
    """The tables keep the paper's labels, while a scheme has one name in all our figures."""
    return {label: label.replace("i.p. CSI", "Ideal CSI").replace("-SP", "") for label in labels}


def figures(config: Config, context: PlanContext) -> Target:
    """The paper's four panels, their numbers, and its claims."""

    def at_each(subcarriers: Sequence[int]) -> list[SweepPoint]:
        axis = "srs.subcarriers"
        study = _study({axis: list(subcarriers)}, overrides=estimated, metric="pe", x=axis)
        return study_points(config, study, context)

    estimated, sweep = {"rates.csi": "estimated"}, config.figures.pe_vs_lambda
    pe_study = _study(
        {"srs.subcarriers": list(sweep.subcarriers), "subspace.lam": list(sweep.lam)},
        overrides=estimated,
        metric=["pe", "captured", "zero_share"],
        x="subspace.lam",
        lines="srs.subcarriers",
        baseline=sweep.subcarriers[-1],
    )
    se_study = _sum_se_study(config, context)
    schemes = {label: {"rates.csi": csi} for csi, label in _schemes(config).items()}
    rate_points = study_points(config, _study({"scheme": schemes}, x="scheme"), context)
    se_points = study_points(config, se_study, context)
    pe_points = study_points(config, pe_study, context)
    pe_cdf_points = at_each(config.figures.pe_cdf.subcarriers)

    pe = sweep_table("pe_vs_lambda", pe_study, pe_points)
    pe_cdf = table("pe_cdf", "cdf", pe_cdf_points, of="pe")
    rate_cdf = table("rate_cdf", "cdf", rate_points, of="rate")
    sum_se = sweep_table("sum_se", se_study, se_points)
    groups = {"accuracy": at_each(sweep.subcarriers), "rates": rate_points, "sum_se": se_points}
    grouped = [
        point._replace(stages=[*point.stages, "fading"], labels={"group": group, **point.labels})
        for group, points in groups.items()
        for point in points
    ]
    claims = table("claims", "claims", grouped)
    rate_labels = {"labels": _names_in_figures(schemes)}
    plots = [
        study_plot(config, pe_study, pe),
        plot(config, "cdf", pe_cdf, {}, x="pe", lines="srs.subcarriers", as_in_paper=True),
        plot(config, "cdf", rate_cdf, rate_labels, x="rate", lines="scheme", as_in_paper=True),
        study_plot(config, se_study, sum_se, references=3),
    ]
    tables = [pe, pe_cdf, rate_cdf, sum_se, claims, table("search", "search", se_points)]
    delivered = {f"figures/{node.label}.{kind}": node for node in plots for kind in ("pdf", "png")}
    delivered |= {f"tables/{node.label}.csv": node for node in tables}
    delivered["tables/claims.html"] = claims.shown_as("page", {})
    return Target(
        delivered,
        # The sweeps leave the usual settings on purpose, so only the config's own are judged.
        cautions=[text for p in rate_points for text in stage_cautions(p.scenario, *p.stages)],
        points={
            "pe_vs_lambda": pe_points,
            "pe_cdf": pe_cdf_points,
            "rate_cdf": rate_points,
            "sum_se": se_points,
        },
    )


def summary(config: Config, context: PlanContext) -> Target:
    """The one scenario of the config."""
    schemes = {csi: {"rates.csi": csi} for csi in config.rates.csi}
    config = overridden(config, {"rates.csi": own_or_shipped(list(schemes))})
    metrics = ["sum_se", "pe", "captured", "zero_share", "ratio"]
    study = _study({"csi": schemes}, metric=metrics, x="csi")
    points = study_points(config, study, context, more_metrics=("nmse", "covariance_nmse"))
    # Each point has one scheme, so it is the config that tells whether another does better.
    scenarios = [Scenario(config, csi, context) for csi in config.rates.csi]
    return Target(
        {"tables/summary.csv": sweep_table("summary", study, points)},
        cautions=list(summary_cautions(scenarios)),
        points={"summary": points},
    )


def stage(name: str, config: Config, context: PlanContext) -> Target:
    """One stage of that scenario, under each of its CSI schemes."""
    scenarios = [Scenario(config, csi, context).for_stage(name) for csi in config.rates.csi]
    JobCount(config).add((scenario.node(name) for scenario in scenarios), scenarios[0].chunks)
    jobs = {job.stem: job for scenario in scenarios for job in scenario.jobs(name)}
    cautions = [text for scenario in scenarios for text in stage_cautions(scenario, name)]
    return Target({}, list(jobs.values()), cautions=cautions)


def study_target(path: Path, config: Config, context: PlanContext) -> Target:
    """The table, the figure and the LaTeX table of a study's file."""
    study, name = read_study(path), path.stem
    try:
        points = study_points(config, study, context)
        delivered = _study_files(name, study, points)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    optional = (f"studies/{name}.{kind}.csv" for kind in ("search", "cdf"))
    return Target(
        delivered,
        withdrawn=[path for path in optional if path not in delivered],
        cautions=[
            *overruled_settings(name, config, points),
            *(text for point in points for text in point_cautions(point)),
        ],
        points={name: points},
    )


def _study_files(name: str, study: Study, points: Sequence[SweepPoint]) -> dict[str, Node]:
    # No axis can change `plot`, so any point's config has the study's own style.
    config = points[0].scenario.config
    drawn = numbers = sweep_table(name, study, points)
    files = {"csv": numbers, "nc": numbers, "tex": latex_table(config, study, numbers)}
    if study.draws_cdfs:
        drawn = files["cdf.csv"] = table(f"{name}.cdf", "cdf", points, of=study.x)
    files["pdf"] = files["png"] = study_plot(config, study, drawn)
    if searched := [point for point in points if point.scenario.search]:
        files["search.csv"] = table(f"{name}.search", "search", searched)
    return {f"studies/{name}.{suffix}": node for suffix, node in files.items()}
