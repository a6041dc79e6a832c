"""A data file with its meaning stated: a mapping that may stand wherever its plain path does."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cfmimo.pipeline.config.fields import OR_GIVEN, Section
from cfmimo.pipeline.config.validation import validated

# A heading, or a column's number from 1.
Column = Annotated[str, Field(min_length=1)]


def _read_false(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError("it must be a heading, a column's number or false")
    return False if str(value).lower() == "false" else str(value)


# `false` says that the file has no such column, whatever its headings suggest.
ColumnOrFalse = Annotated[Column | Literal[False], BeforeValidator(_read_false)]


class _StatedFile(Section):
    file: Annotated[str, Field(min_length=1), OR_GIVEN]


class _StatedTable(_StatedFile):
    encoding: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode("utf-8" if name is None else name)
        except LookupError:
            raise ValueError("it must be a text encoding, such as cp1250 or shift_jis") from None
        return name


class StatedSites(_StatedTable):
    x: Column | None = None
    y: Column | None = None
    unit: Literal["m", "km", "ft", "deg"] | None = None
    height: ColumnOrFalse | None = None
    name: ColumnOrFalse | None = None


class StatedGains(_StatedTable):
    ru: Column | None = None
    ue: Column | None = None
    value: Column | None = None
    kind: Literal["gain", "path_loss", "linear"] | None = None
    missing: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _empty_code_is_nan(cls, stated: Any) -> Any:
        is_empty = isinstance(stated, Mapping) and stated.get("missing") == ""
        return {**stated, "missing": "nan"} if is_empty else stated


class StatedSamples(_StatedFile):
    variable: str | None = None
    axes: list[Literal["ru", "position", "sample", "antenna", "complex"]] | None = None
    keep: str | None = None


def _path_or(model: type[Section]) -> BeforeValidator:
    def read(value: Any) -> Any:
        # Checked apart, so that a fault is named once and not for each side of the union.
        if isinstance(value, list) or getattr(value, "ndim", 0) > 0:
            raise ValueError(
                "it must be a path. Only `simulate` takes an array, and only NumPy's or xarray's, "
                "so convert a list or a table with numpy.array. For the workflow, use numpy.save"
            )
        if not isinstance(value, Mapping):
            return value
        if "file" not in value:
            raise ValueError("the mapping needs `file`, the path")
        stated = validated(model, value)
        given = stated.model_dump(exclude_none=True)
        for one, other in (("x", "y"), ("ru", "ue")):
            if (one in given) != (other in given):
                raise ValueError(f"give both {one} and {other}, or neither")
        return stated

    return BeforeValidator(read)


SiteFile = Annotated[str | StatedSites, _path_or(StatedSites), OR_GIVEN]
GainFile = Annotated[str | StatedGains, _path_or(StatedGains), OR_GIVEN]
SampleFile = Annotated[str | StatedSamples, _path_or(StatedSamples), OR_GIVEN]
# The keys that take such a mapping.
STATED_KEYS = ("network.ru_sites", "network.ue_sites", "propagation.gains", "channel.samples")
