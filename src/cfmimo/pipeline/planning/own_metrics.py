"""A study's own metrics in the plan: their functions, and their options at each point."""

from collections.abc import Mapping
from typing import Any

from cfmimo.analysis.names import spelt_out
from cfmimo.analysis.own_metric import OWN_METRICS
from cfmimo.errors import InputError
from cfmimo.pipeline.config.study import Study, column_of
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.options import checked_options
from cfmimo.pipeline.shipped import own_or_shipped
from cfmimo.pipeline.user_data import Source
from cfmimo.stages.declaration import Chosen

OPTIONS = "metric_options"


class OwnMetrics:
    def __init__(self, study: Study, context: PlanContext) -> None:
        self._chosen: dict[str, Chosen] = {}  # by column
        self.sources: dict[str, Source] = {}
        for name in study.own_metrics:
            column = column_of(name)
            self._chosen[column], sources = context.choose(
                f"metric {column}", own_or_shipped(name), OWN_METRICS
            )
            self.sources |= sources

    def settings(self) -> dict[str, dict[str, Any]]:
        """The arguments of `own_metric`, by column."""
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
            raise InputError(f"{OPTIONS} are for a metric of your own, but `metric` names none.")

        unknown = [n for n in given if not any(each.takes(n) for each in self._chosen.values())]
        found = {}
        for column, chosen in self._chosen.items():
            its = {name: given[name] for name in given if chosen.takes(name) or name in unknown}
            found[column] = checked_options(OPTIONS, its, chosen)
        return found
