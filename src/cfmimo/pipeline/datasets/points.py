"""The points of a study or of one of the paper's figures, by their labels."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cfmimo.errors import InputError
from cfmimo.pipeline.config.study import label
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.sweeps import SweepPoint

PAPER_FIGURES = ("pe_vs_lambda", "pe_cdf", "rate_cdf", "sum_se")


class Sweep(NamedTuple):
    name: str
    target: str  # what `cfmimo run` takes to make it
    points: Sequence[SweepPoint]

    def point(self, labels: Mapping[str, Any]) -> SweepPoint:
        """The point with these labels. An axis that has only one may be left out."""
        axes = self.points[0].labels
        if not isinstance(labels, Mapping):
            raise InputError(f"point = {labels!r}: give labels by axis, as in {axes}.")
        for axis in labels:
            if axis not in axes:
                raise InputError(
                    f"point: {self.name} has no axis {axis!r}. Give a point as {axes}."
                )
        found = list(self.points)
        for axis in axes:
            known = list(dict.fromkeys(point.labels[axis] for point in self.points))
            choices = f"Its labels are {', '.join(map(repr, known))}."
            if axis in labels:
                found = [point for point in found if _is_label(labels[axis], point.labels[axis])]
            elif len(known) > 1:
                raise InputError(f"point: {self.name} also needs the axis {axis!r}. {choices}")
            if not found:
                raise InputError(f"point: {self.name} has no {axis} = {labels[axis]!r}. {choices}")
        return found[0]


def _is_label(given: Any, known: Any) -> bool:
    """Whether `given` is the `known` label, as the study writes it or as its table holds it."""
    if given is None or isinstance(given, bool):
        given = label(given)
    return bool(given == known) or str(given) == str(known)


def study_name(delivered: Path) -> str:
    """The study or figure that a delivered file, such as mine.cdf.csv, belongs to."""
    return delivered.stem.removesuffix(".cdf").removesuffix(".search")


def planned_sweep(plan: Plan, name: str) -> Sweep:
    """A study, `summary`, or a figure of the paper. A study comes first if they share a name."""
    if name not in (known := dict.fromkeys([*plan.studies, "summary", *PAPER_FIGURES])):
        unknown = f"There is no study {name!r}. There are: {', '.join(known)}."
        raise InputError(plan.misnamed.get(str(name), unknown))
    target = name if name in (*plan.studies, "summary") else "figures"
    return Sweep(name, target, plan.target(target).points[name])
