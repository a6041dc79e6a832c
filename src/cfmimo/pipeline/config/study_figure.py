"""How a study is drawn. None of it changes the study's table."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, field_validator

from cfmimo.analysis.names import label_key
from cfmimo.pipeline.config.fields import Real, Section, Several

_SCALES = ("linear", "log", "db")


def label(value: Any) -> Any:
    """A value of an axis as tables show it: a number, or else text."""
    if isinstance(value, str):
        return float(value) if re.fullmatch(r"\d+(\.\d*)?[eE][-+]?\d{1,2}", value) else value
    if isinstance(value, bool) or value is None:
        return {None: "null", True: "true", False: "false"}[value]
    return value if isinstance(value, int | float) else str(value)


Key = Annotated[str, BeforeValidator(lambda value: label_key(label(value)))]


class StudyFigure(Section):
    metric: Several[str] | None = None
    """Draw only these of the study's metrics."""
    hide: Several[Key] | None = None
    """Labels of lines, panels or values of x to leave out of the figure."""
    labels: dict[Key, str] = {}  # noqa: RUF012 (pydantic copies it)
    """Your words for a metric, an axis or a label, in the figure and the LaTeX table."""
    limits: dict[Key, tuple[Real | None, Real | None]] = {}  # noqa: RUF012
    """`[low, high]` for a metric or for x. `null` leaves that end free."""
    scales: dict[Key, str] = {}  # noqa: RUF012
    """`linear`, `log` or `db` for a metric, and `linear` or `log` for x."""
    colours: dict[Key, str] = {}  # noqa: RUF012
    """A Matplotlib colour for a line or a bar, by its label."""
    markers: dict[Key, str] = {}  # noqa: RUF012
    """A Matplotlib marker for a line, by its label."""
    titles: bool = True
    """Draw the title and the panels' headings."""
    intervals: bool = True
    """Draw the 95 % intervals."""
    best_pilots: bool = False
    """Write the τ_p that the search chose beside each bar."""

    @field_validator("limits", mode="before")
    @classmethod
    def _are_pairs(cls, limits: Any) -> Any:
        for name, ends in limits.items() if isinstance(limits, dict) else ():
            if not isinstance(ends, list | tuple) or len(ends) != 2:
                raise ValueError(f"{name} needs [low, high], as in [0, null]")
        return limits

    @field_validator("limits")
    @classmethod
    def _rise(cls, limits: dict[str, Any]) -> dict[str, Any]:
        for name, (low, high) in limits.items():
            if low is not None and high is not None and low >= high:
                raise ValueError(f"the low end of {name} must be below its high end")
        return limits

    @field_validator("scales")
    @classmethod
    def _are_scales(cls, scales: dict[str, str]) -> dict[str, str]:
        for name, scale in scales.items():
            if scale.lower() not in _SCALES:
                raise ValueError(f"{name} has {scale!r}. It must be one of {', '.join(_SCALES)}")
        return {name: scale.lower() for name, scale in scales.items()}

    @field_validator("colours", mode="before")
    @classmethod
    def _are_colours(cls, colours: Any) -> Any:
        for name, colour in colours.items() if isinstance(colours, dict) else ():
            from matplotlib.colors import is_color_like  # slow, and few studies need it

            if not is_color_like(str(colour)) or colour is None:
                raise ValueError(
                    f'{name} has {colour!r}, which is no colour. Write red, C1 or "#0072B2", '
                    "the last in quotes"
                )
        return colours

    @field_validator("markers")
    @classmethod
    def _are_markers(cls, markers: dict[str, str]) -> dict[str, str]:
        for name, marker in markers.items():
            from matplotlib.markers import MarkerStyle

            if marker not in MarkerStyle.markers:
                raise ValueError(
                    f"{name} has {marker!r}, which is no marker. Write o, s, ^, v, D, x, + or none"
                )
        return markers
