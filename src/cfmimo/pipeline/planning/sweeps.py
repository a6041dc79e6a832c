"""From a study to its points, its table and its plot."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cfmimo.analysis.declared_metrics import DECLARED_METRICS, RESULT_STAGES
from cfmimo.analysis.metrics import DISTRIBUTIONS, METRICS
from cfmimo.analysis.names import spelt_out
from cfmimo.errors import InputError
from cfmimo.pipeline.code.fingerprint import Use
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import flattened, overridden
from cfmimo.pipeline.config.study import Study, column_of, label
from cfmimo.pipeline.config.yaml_text import read_yaml
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.options import checked_options
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.scheduling import JobCount
from cfmimo.pipeline.planning.store import Job, Node
from cfmimo.pipeline.shipped import own_or_shipped, workflow_root
from cfmimo.stages.declaration import Chosen
from cfmimo.stages.layouts import fixing_key

OPTIONS = "metric_options"
_EXTENT = ("layouts", "limits.")
_WHOLE_RUN = ("results_dir", "plot.", "figures.", "limits.")
# Every table has these without being asked: the first at each point, the others where it estimates.
_ALWAYS_MEASURED = ("outage_share",)
_MEASURED_OF_ESTIMATES = ("pe", "collision_share")
# The settings that a table takes along with a point's rates.
_OF_RATES = {
    "block_symbols": "rates.block_symbols",
    "bandwidth_mhz": "propagation.bandwidth_mhz",
    "ue_power_dbm": "propagation.ue_power_dbm",
    "pilot_power": "dmrs.power",
    "bound": "rates.bound",
}


def _check_needs(asker: str, needs: Sequence[str], config: Config) -> None:
    for name in needs:
        if getattr(config.propagation, name) is None:
            raise InputError(f"{asker} needs propagation.{name} at every point.")


class DeclaredMetrics:
    """A study's declared metrics: their functions, and their options at each point."""

    def __init__(self, study: Study, scenario: Scenario) -> None:
        self._chosen: dict[str, Chosen] = {}  # by column
        for name in study.declared_metrics:
            column = column_of(name)
            self._chosen[column] = chosen = scenario.context.choose(
                f"metric {column}", own_or_shipped(name), DECLARED_METRICS, scenario.config
            )
            _check_needs(f"metric: {name}", chosen.facts.get("needs", ()), scenario.config)

    def settings(self) -> dict[str, dict[str, Any]]:
        """The arguments of `declared_metric`, by column."""
        return {
            column: {
                "function": chosen.setting,
                "name": chosen.facts.get("name") or spelt_out(column),
                "unit": chosen.facts.get("unit") or "1",
                "better": chosen.facts.get("better", "higher"),
            }
            for column, chosen in self._chosen.items()
        }

    def options(self, given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """Each metric gets those of the options that it takes. One must take each."""
        if given and not self._chosen:
            raise InputError(
                f"{OPTIONS} are for energy_efficiency or a metric of your own, "
                "but `metric` names none."
            )

        unknown = [n for n in given if not any(each.takes(n) for each in self._chosen.values())]
        found = {}
        for column, chosen in self._chosen.items():
            its = {name: given[name] for name in given if chosen.takes(name) or name in unknown}
            found[column] = checked_options(OPTIONS, its, chosen)
        return found


class SweepPoint(NamedTuple):
    """One scenario in a table, and the stages that the table reads of it."""

    labels: Mapping[str, Any]
    scenario: Scenario
    stages: Sequence[str]
    columns: Mapping[str, Any]  # the settings that the sweep gave it
    options: Mapping[str, Mapping[str, Any]]  # of the study's declared metrics, by column
    names_csi: bool  # whether the study gave it `rates.csi`, rather than the config

    def jobs(self) -> list[Job]:
        search = self.scenario.search
        chunked = [job for stage in self.stages for job in self.scenario.jobs(stage)]
        return [*chunked, search.job()] if search else chunked

    def settings(self) -> dict[str, Any]:
        """The arguments of `ScenarioResults`."""
        scenario, config, has_rates = self.scenario, self.scenario.config, "rates" in self.stages
        return {
            # Lists of pairs, since the digest is blind to the order of a dict.
            "labels": list(self.labels.items()),
            "columns": sorted(self.columns.items()),
            "folders": {stage: scenario.node(stage).folder for stage in self.stages},
            "layouts": config.layouts,
            "search": scenario.search and f"{scenario.search.job().stem}.nc",
            "csi": _value(scenario.csi),
            "antennas": scenario.size.antennas,
            **{name: config.at(key) if has_rates else None for name, key in _OF_RATES.items()},
            "options": self.options,
        }


def _value(value: Any) -> Any:
    """A setting as a cell of the table."""
    if isinstance(value, str):  # a table is the same wherever cfmimo is installed
        return value.removeprefix(f"{workflow_root()}{os.sep}")
    return ", ".join(str(_value(entry)) for entry in value) if isinstance(value, tuple) else value


def _config_keys(settings: Mapping[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """The config's keys among `settings`. The options of metrics are moved to `options`."""
    keys = {}
    for key, value in settings.items():
        section, _, name = key.partition(".")
        if section == OPTIONS and name:
            options[name] = value
        else:
            keys[key] = own_or_shipped(value)
    return keys


def _configfile_layers(study: Study) -> list[dict[str, Any]]:
    overlays = []
    for name in study.configfiles:
        settings = flattened(read_yaml(Path(own_or_shipped(name))))
        overlays.append({key: own_or_shipped(value) for key, value in settings.items()})
    return overlays


def _stages_read(study: Study, scenario: Scenario, more_metrics: Sequence[str]) -> list[str]:
    """Those that the metrics need, as far as the point's CSI scheme has them."""
    names = [*_ALWAYS_MEASURED, *study.metric, *more_metrics]
    names += _MEASURED_OF_ESTIMATES if scenario.estimates else ()
    stages = [stage for name in names if name in METRICS for stage in METRICS[name].stages]
    stages += DISTRIBUTIONS[study.x].stages if study.draws_cdfs else ()
    stages += RESULT_STAGES if study.declared_metrics else ()
    if scenario.estimates:
        return sorted({*stages, "subspaces"})  # for the column `missed`
    return sorted({stage for stage in stages if "subspaces" not in scenario.chain(stage)})


def study_points(
    config: Config, study: Study, context: PlanContext, more_metrics: Sequence[str] = ()
) -> list[SweepPoint]:
    """`more_metrics` are measured too, and get a column where they apply."""
    files = _configfile_layers(study)
    # The rest is checked with each point, whose own settings may settle a contradiction.
    for layer in files:
        config = overridden(config, {k: v for k, v in layer.items() if k.startswith(_EXTENT)})
    points, count = [], JobCount(config)
    capped = {"layouts": min(config.layouts, study.max_layouts or config.layouts)}
    fixed_options = dict(study.metric_options)
    fixed = _config_keys(flattened(study.overrides), fixed_options)
    for chosen in study.points():
        labels = {axis: label(value) for axis, value in chosen.items()}
        swept_options: dict[str, Any] = {}
        swept = [_config_keys(study.settings(*each), swept_options) for each in chosen.items()]
        changed = overridden(config, *files, capped, fixed, *swept)  # later ones win
        keys = {key for settings in swept for key in settings}
        for key in keys:
            if key.startswith(_WHOLE_RUN):
                raise InputError(f"{key} changes no result, so it cannot be swept.")
        for name in METRICS.keys() & study.metric:
            _check_needs(f"metric: {name}", METRICS[name].needs, changed)
        if study.draws_cdfs:
            _check_needs(f"x: {study.x}", DISTRIBUTIONS[study.x].needs, changed)
        scenario = Scenario(changed, changed.rates.single_csi, context)
        _check_sizes(scenario, labels, swept)
        stages = _stages_read(study, scenario, more_metrics)
        count.add(map(scenario.node, stages), scenario.chunks)
        values = {key: _value(changed.at(key)) for key in keys}
        values |= {f"{OPTIONS}.{name}": value for name, value in swept_options.items()}
        columns = {key: v for key, v in values.items() if isinstance(v, str | int | float)}
        options = DeclaredMetrics(study, scenario).options(fixed_options | swept_options)
        names_csi = "rates.csi" in {*fixed, *keys}
        points.append(SweepPoint(labels, scenario, stages, columns, options, names_csi))
    return points


def _check_sizes(
    scenario: Scenario, labels: Mapping[str, Any], swept: Sequence[Mapping[str, Any]]
) -> None:
    """Refuse a point whose L, K or M is not what the table would say. `swept` is by axis."""
    for count in ("rus", "ues", "antennas"):
        key, size = f"network.{count}", getattr(scenario.size, count)
        axes = {axis for axis, settings in zip(labels, swept, strict=True) if key in settings}
        if axes and scenario[key] != size:
            fixed_by = "channel.samples" if count == "antennas" else fixing_key(scenario, count)
            raise InputError(
                f"{key} is swept, but {fixed_by} fixes it at {size}. Drop that axis, or do without "
                "that file."
            )
        # A label only names a point. Another axis may overrule it, as for a line of reference.
        stated = labels.get(key, size)
        if stated != size and not isinstance(stated, str) and axes <= {key}:
            raise InputError(
                f"sweep.{key}: the point labelled {stated} has {key} = {size}. Correct the label, "
                "or the settings that it holds."
            )


def table(name: str, kind: str, points: Sequence[SweepPoint], *uses: Use, **settings: Any) -> Node:
    """`uses` are the functions that the settings choose by name."""
    return Node(
        "table",
        name,
        points[0].scenario.config.seed,
        points[0].scenario.context,
        {"kind": kind, "points": [point.settings() for point in points], **settings},
        uses=((f"cfmimo.analysis.tables.{kind}", "tabulate"), *uses),
        points=[point.jobs() for point in points],
    )


def sweep_table(name: str, study: Study, points: Sequence[SweepPoint]) -> Node:
    functions = [DECLARED_METRICS[each] for each in study.metric if each in DECLARED_METRICS]
    return table(
        name,
        "sweep",
        points,
        *((function.__module__, function.__name__) for function in functions),
        metrics=study.columns,
        declared=DeclaredMetrics(study, points[0].scenario).settings(),
        compared=study.compared,
        baselines=study.baselines,
        warns_as=name,
    )


def _style(config: Config) -> dict[str, Any]:
    if not config.plot.style:
        return {}
    from cfmimo.analysis.plots.style_sheets import style_parameters  # Matplotlib loads slowly

    return style_parameters(config.plot.style)


def latex_table(config: Config, study: Study, numbers: Node) -> Node:
    settings = {
        "metric": study.columns,
        "axes": [axis for axis in (study.x, study.lines) if axis in study.sweep],
        "panels": study.panels,
        "labels": study.figure.labels,
        "keeps_maths": _style(config).get("text.parse_math", False),
    }
    return numbers.shown_as("latex_table", settings)


def plot(
    config: Config, kind: str, drawn: Node, presentation: Mapping[str, Any], **layout: Any
) -> Node:
    """`presentation` holds the fields of a `Presentation`, and `layout` the rest for `draw`."""
    settings = {
        "kind": kind,
        "dpi": config.plot.dpi,
        "presentation": {**presentation, "style": _style(config)},
        "layout": layout,
    }
    return drawn.shown_as("plot", settings, (f"cfmimo.analysis.plots.{kind}", "draw"))


def study_plot(config: Config, study: Study, drawn: Node, **layout: Any) -> Node:
    """`drawn` is the study's table of CDFs if it draws those, and else that of its sweep."""
    usual_scales = {name: METRICS[name].scale for name in study.drawn if name in METRICS}
    presentation = study.figure.model_dump(exclude={"metric"}, exclude_none=True)
    presentation |= {"title": study.title, "scales": usual_scales | study.figure.scales}
    layout |= {"x": study.x, "lines": study.lines, "panels": study.panels}
    if study.draws_cdfs:
        return plot(config, "cdf", drawn, presentation, **layout)
    return plot(config, "sweep", drawn, presentation, metric=study.drawn, **layout)
