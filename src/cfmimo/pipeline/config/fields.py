"""The kinds of value that settings take, and how text from YAML or the command line becomes one."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WrapValidator,
    field_validator,
)

from cfmimo.errors import did_you_mean
from cfmimo.io.given import Given
from cfmimo.model.sounding.latin import nearest_prime_powers, prime_power

MOST_ANTENNAS = 1024
_WORDS = {"null": None, "none": None, "~": None, "true": True, "false": False}
_Item = TypeVar("_Item")


def value_of_text(text: str) -> bool | int | float | str | None:
    """The null, true, false or number that a text spells, or else the text itself."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def _is_null(value: Any) -> bool:
    return str(value) == "" or value_of_text(str(value)) is None


class Section(BaseModel):
    """A group of settings that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _read_null(cls, value: Any, info: ValidationInfo) -> Any:
        # Nested --config values arrive as text.
        is_optional = cls.model_fields[str(info.field_name)].default is None
        return None if is_optional and _is_null(value) else value


def _number(value: Any) -> Any:
    if isinstance(value, str):
        value = value_of_text(value)
    if isinstance(value, bool):  # pydantic would take it for 0 or 1
        raise ValueError("it must be a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("it must be a finite number")
    return value


def _prime_power(value: int) -> int:
    if not prime_power(value):
        raise ValueError(f"Latin squares need a prime power. Use {nearest_prime_powers(value)}")
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _unless_null(empty: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: empty if _is_null(value) else value)


def _unless_given(value: Any, check: Callable[[Any], Any]) -> Any:
    return value if isinstance(value, Given) else check(value)


# Any check of a text would turn a given function or array into plain text.
OR_GIVEN = WrapValidator(_unless_given)


def one_of(names: Collection[str], *, or_users: bool = False) -> tuple[Any, ...]:
    """What makes a text one of `names`, or else a user's FILE.py:FUNCTION if that is allowed."""

    def check(value: str) -> str:
        file, _, function = value.rpartition(":")
        if value in names or (or_users and file.endswith(".py") and function.isidentifier()):
            return value
        others = ", or FILE.py:FUNCTION" if or_users else ""
        hint = did_you_mean(value, names)
        raise ValueError(f"it must be one of {', '.join(names)}{others}.{hint}")

    listed = AfterValidator(check), Field(json_schema_extra={"enum": list(names)})
    return (*listed, OR_GIVEN) if or_users else listed


Whole = Annotated[int, BeforeValidator(_number)]
# Adding zero turns -0.0 into 0.0, which would otherwise be a different setting.
Real = Annotated[float, BeforeValidator(_number), AfterValidator(lambda value: value + 0.0)]
Subcarriers = Annotated[Whole, Field(ge=2, le=2048), AfterValidator(_prime_power)]
Pilots = Annotated[Whole, Field(ge=1, le=10_000)]
Lam = Annotated[Real, Field(gt=0, le=1000)]
RuCount = Annotated[Whole, Field(ge=1, le=10_000)]
Layouts = Annotated[Whole, Field(ge=1, le=100_000)]
Realizations = Annotated[Whole, Field(ge=1, le=100_000)]

# One value or a list of them. Repeats are dropped.
Several = Annotated[
    tuple[_Item, ...],
    BeforeValidator(_as_list),
    Field(min_length=1, max_length=200),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
]
# As `Several`, where the order does not matter.
Grid = Annotated[Several[_Item], AfterValidator(lambda values: tuple(sorted(values)))]
Files = Annotated[tuple[str, ...], BeforeValidator(_as_list), _unless_null(())]
# Their names and types are checked against the chosen function when a run is planned.
Options = Annotated[dict[str, Any], _unless_null({})]
