"""A study: a sweep over settings, and what to measure and draw."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, model_validator

from cfmimo.analysis.declared_metrics import DECLARED_METRICS
from cfmimo.analysis.metrics import DISTRIBUTIONS, EXTRA_COLUMNS, METRICS, PAIRED
from cfmimo.analysis.names import label_key
from cfmimo.errors import InputError, did_you_mean
from cfmimo.pipeline.config.fields import Files, Layouts, Options, Real, Section, Several, one_of
from cfmimo.pipeline.config.reading import flattened
from cfmimo.pipeline.config.validation import validated
from cfmimo.pipeline.config.yaml_text import read_yaml

_MOST_POINTS = 5000
_FACTS = ("row", "layouts?", "missed", "largest_ru_power", r"best_\w+")
_USUAL_COLUMNS = [name for name in (*METRICS, *PAIRED) if name not in EXTRA_COLUMNS]


def label(value: Any) -> Any:
    """A value of an axis as tables show it: a number, or else text."""
    if isinstance(value, str):
        return float(value) if re.fullmatch(r"\d+(\.\d*)?[eE][-+]?\d{1,2}", value) else value
    if isinstance(value, bool) or value is None:
        return {None: "null", True: "true", False: "false"}[value]
    return value if isinstance(value, int | float) else str(value)


def _pair(ends: Any) -> Any:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError("it needs [low, high], as in [0, null]")
    return ends


def _rising(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = ends
    if low is not None and high is not None and low >= high:
        raise ValueError("the low end must be below the high end")
    return ends


def _colour(colour: Any) -> Any:
    from matplotlib.colors import is_color_like  # slow, and few studies need it

    if colour is None or not is_color_like(str(colour)):
        raise ValueError('it is no colour. Write red, C1 or "#0072B2", the last in quotes')
    return colour


def _marker(marker: str) -> str:
    from matplotlib.markers import MarkerStyle

    if marker not in MarkerStyle.markers:
        raise ValueError("it is no marker. Write o, s, ^, v, D, x, + or none")
    return marker


Key = Annotated[str, BeforeValidator(lambda value: label_key(label(value)))]
Ends = Annotated[tuple[Real | None, Real | None], BeforeValidator(_pair), AfterValidator(_rising)]
Scale = Annotated[str, AfterValidator(str.lower), *one_of(("linear", "log", "db"))]
MetricName = Annotated[str, *one_of([*METRICS, *DECLARED_METRICS, *PAIRED], or_users=True)]
LineStyle = Annotated[
    str, *one_of(("solid", "dashed", "dotted", "dashdot", "none", "-", "--", ":", "-."))
]


class StudyFigure(Section):
    """How a study is drawn. None of it changes the study's table."""

    metric: Several[str] | None = None
    """Draw only these of the study's metrics."""
    hide: Several[Key] | None = None
    """Labels of lines, panels or values of x to leave out of the figure."""
    labels: dict[Key, str] = {}  # noqa: RUF012 (pydantic copies it)
    """Your words for a metric, an axis or a label, in the figure and the LaTeX table."""
    limits: dict[Key, Ends] = {}  # noqa: RUF012
    """`[low, high]` for a metric or for x. `null` leaves that end free."""
    scales: dict[Key, Scale] = {}  # noqa: RUF012
    """`linear`, `log` or `db` for a metric, and `linear` or `log` for x."""
    colours: dict[Key, Annotated[str, BeforeValidator(_colour)]] = {}  # noqa: RUF012
    """A Matplotlib colour for a line or a bar, by its label."""
    markers: dict[Key, Annotated[str, AfterValidator(_marker)]] = {}  # noqa: RUF012
    """A Matplotlib marker for a line, by its label."""
    line_styles: dict[Key, LineStyle] = {}  # noqa: RUF012
    """`solid`, `dashed`, `dotted`, `dashdot` or `none` for a line, by its label."""
    titles: bool = True
    """Draw the title and the panels' headings."""
    intervals: bool = True
    """Draw the 95 % intervals."""
    best_pilots: bool = False
    """Write the τ_p that the search chose beside each bar."""


def column_of(metric: str) -> str:
    """A user's FILE.py:FUNCTION goes by the name of the function."""
    return metric.rpartition(":")[2]


class Study(Section):
    title: str | None = None
    """Drawn above the figure."""
    configfiles: Files = ()
    """Config files to lay over the run's config, such as `config/standard.yaml`."""
    overrides: dict[Any, Any] = {}  # noqa: RUF012 (pydantic copies it)
    """Settings for every point, over those of the config and of `configfiles`."""
    max_layouts: Layouts | None = None
    """Use at most this many of the config's layouts."""
    sweep: dict[str, Any]
    """The axes. Each is a config key with a list, or a name of yours with labelled settings."""
    metric: Several[MetricName] = ("sum_se",)
    """What is measured, or your own as `FILE.py:FUNCTION`. A list gives one row of panels each."""
    metric_options: Options = {}  # noqa: RUF012
    """Keyword options of `energy_efficiency` and of your own metrics. Sweep one as
    `metric_options.NAME`."""
    x: str
    """The sweep's axis to draw along x. `rate`, `se` or `throughput` draws a CDF over the UEs."""
    lines: str | None = None
    """The sweep's axis whose values each get a line."""
    panels: str | None = None
    """The sweep's axis whose values each get a column of panels."""
    baseline: Any = None
    """The line that `ratio`, `difference` and `lead` compare with: the first, unless named. A list
    means the best of those lines at each point."""
    figure: StudyFigure = StudyFigure()

    @model_validator(mode="before")
    @classmethod
    def _nest_dotted_keys(cls, given: Any) -> Any:
        """`figure.titles: false` may be written as in a config."""
        if not isinstance(given, dict):
            return given
        nested = {key: value for key, value in given.items() if key != "figure" or value}
        for key in given:
            section, _, name = str(key).partition(".")
            inner = nested.get(section) or {}
            if name and section in ("figure", "metric_options") and isinstance(inner, dict):
                nested[section] = {**inner, name: nested.pop(key)}
        return nested

    @model_validator(mode="after")
    def _consistent(self) -> "Study":
        self._check_metrics()
        self._check_axes()
        self._check_baseline()
        self._check_figure()
        return self

    @property
    def draws_cdfs(self) -> bool:
        return self.x in DISTRIBUTIONS and self.x not in self.sweep

    @property
    def columns(self) -> list[str]:
        """The metrics, by their names in the table."""
        return [column_of(metric) for metric in self.metric]

    @property
    def declared_metrics(self) -> list[str]:
        """Ours come first, and then the user's."""
        ours = [metric for metric in self.metric if metric in DECLARED_METRICS]
        return ours + [metric for metric in self.metric if metric != column_of(metric)]

    @property
    def drawn(self) -> list[str]:
        """The columns that the figure shows."""
        if self.draws_cdfs:
            return ["cdf"]
        return [column_of(metric) for metric in self.figure.metric or self.metric]

    @property
    def compared(self) -> str:
        """The axis along which points are compared with the baseline."""
        return self.lines or self.x

    @property
    def baselines(self) -> list[str]:
        labels = [str(each) for each in self._labels(self.compared)]
        if self.baseline is None:
            return labels[:1]
        # A list can also be one value of an axis.
        is_several = isinstance(self.baseline, list) and str(self.baseline) not in labels
        given = self.baseline if is_several else [self.baseline]
        return list(dict.fromkeys(str(label(each)) for each in given))

    def _labels(self, axis: str) -> list[Any]:
        return [label(value) for value in self.sweep[axis]]

    def points(self) -> Iterator[dict[str, Any]]:
        """Every combination of the axes' values, by axis."""
        for values in product(*self.sweep.values()):
            yield dict(zip(self.sweep, values, strict=True))

    def settings(self, axis: str, value: Any) -> dict[str, Any]:
        """What one value of an axis sets."""
        is_labelled = isinstance(self.sweep[axis], dict)
        return flattened(self.sweep[axis][value] or {} if is_labelled else {axis: value})

    def _check_metrics(self) -> None:
        if self.metric[0] in PAIRED:
            raise ValueError(
                f"metric: say what to compare first, as in [sum_se, {self.metric[0]}]. "
                "figure.metric can then pick what is drawn"
            )
        taken = [*METRICS, *PAIRED, *_FACTS, "baseline"]
        for metric in self.declared_metrics:
            if _is_column(column_of(metric), taken):
                raise ValueError(
                    f"metric: the table already has a column {column_of(metric)}. "
                    f"Rename the function of {metric}"
                )
            taken.append(column_of(metric))

    def _check_axes(self) -> None:
        taken = [*_USUAL_COLUMNS, *_FACTS, *self.columns]
        for axis, values in self.sweep.items():
            _check_axis(axis, values, taken)
        if self.draws_cdfs and (self.lines is None or {"cdf", "cdf_ci95"} & set(self.sweep)):
            raise ValueError(
                f"x: {self.x} draws CDFs, so `lines` must name an axis, and none be `cdf`"
            )
        roles = (self.lines, self.panels) if self.draws_cdfs else (self.x, self.lines, self.panels)
        placed = [axis for axis in roles if axis is not None]
        if sorted(placed) != sorted(self.sweep):
            raise ValueError(
                f"x, lines and panels name {', '.join(placed)}. "
                f"They must name each axis of the sweep once: {', '.join(self.sweep)}"
            )
        if math.prod(map(len, self.sweep.values())) > _MOST_POINTS:
            raise ValueError(f"sweep: over {_MOST_POINTS} points. Split the study")

    def _check_baseline(self) -> None:
        known = [str(each) for each in self._labels(self.compared)]
        if not self.baselines or not set(self.baselines) <= set(known):
            raise ValueError(
                f"baseline = {self.baseline!r}: it must be one or several of {', '.join(known)}"
            )

    def _check_figure(self) -> None:
        figure = self.figure
        keys = {axis: [label_key(each) for each in self._labels(axis)] for axis in self.sweep}
        labels = [key for each in keys.values() for key in each]
        numbers = [] if self.draws_cdfs else self._labels(self.x)
        is_numeric = not any(isinstance(each, str) for each in numbers)
        scaled = [*self.drawn, self.x] if is_numeric else self.drawn

        if self.draws_cdfs and figure.metric:
            raise ValueError(f"figure.metric: with x: {self.x}, the figure shows CDFs. Drop it")
        _check_names("metric", map(column_of, figure.metric or ()), self.columns)
        _check_names("hide", figure.hide or (), labels)
        _check_names("labels", figure.labels, [*self.columns, *scaled, *self.sweep, *labels])
        _check_names("limits", figure.limits, scaled)
        _check_names("scales", figure.scales, scaled)
        can_differ = self.lines or not is_numeric
        _check_names("colours", figure.colours, keys[self.compared] if can_differ else ())
        lines = keys[self.lines] if self.lines else ()
        _check_names("markers", figure.markers, lines)
        _check_names("line_styles", figure.line_styles, lines)
        for axis, each in keys.items():
            if set(each) <= set(figure.hide or ()):
                raise ValueError(f"figure.hide leaves nothing of {axis}")
        for name, scale in figure.scales.items():
            values = [*figure.limits.get(name, ()), *(numbers if name == self.x else ())]
            if scale == "log" and any(value is not None and value <= 0 for value in values):
                raise ValueError(f"figure.scales: log needs values and limits of {name} above 0")
            if scale == "db" and name in (self.x, "cdf", "difference", "lead"):
                raise ValueError(f"figure.scales: {name} cannot be drawn in dB")


def read_study(path: Path) -> Study:
    settings = read_yaml(path)
    try:
        return validated(Study, settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_names(key: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            hint = did_you_mean(name, known) or f" It takes {', '.join(dict.fromkeys(known))}"
            raise ValueError(
                f"figure.{key}: the figure has no {name}.{hint if known else ' It has no `lines`'}"
            )


def _is_column(name: str, columns: Iterable[str]) -> bool:
    return bool(re.fullmatch(f"({'|'.join(columns)})(_ci95|_each|_layouts)?", name))


def _check_axis(axis: str, values: Any, columns: Iterable[str]) -> None:
    is_taken = _is_column(axis, columns) and axis != "layouts"
    if is_taken or not re.fullmatch(r"[^\W\d]([\w .()-]*[\w)])?", axis):
        raise ValueError(f"sweep: {axis!r} cannot name a column of the table. Rename the axis")
    if not isinstance(values, list | dict) or not values:
        raise ValueError(f"sweep.{axis}: give a list of values, or labels that each hold settings")
    if isinstance(values, dict) and not all(isinstance(v, dict | None) for v in values.values()):
        raise ValueError(
            f"sweep.{axis}: each label must hold settings. To sweep one key, write it dotted, "
            "as in `network.ues: [50, 100]`"
        )
    if len({str(each) for each in set(map(label, values))}) < len(values):
        raise ValueError(f"sweep.{axis}: a value appears twice (1 and 1.0 are the same). Keep one")
