"""Checking settings against their model, with one short message for each fault."""

from collections.abc import Iterator, Mapping
from reprlib import repr as brief
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from cfmimo.errors import InputError, closest
from cfmimo.pipeline.config.field_terms import setting_for

_Model = TypeVar("_Model", bound=BaseModel)
_MOST_FAULTS = 5
ONLY_SIMULATE = (
    "only `simulate` takes a Python function. The workflow and `load_stage` need a file, to tell "
    "when a result is out of date. Save the function, and give FILE.py:FUNCTION"
)


def leaves(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every setting of a model, by its dotted key."""
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from leaves(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def _hint(key: str, known: list[str]) -> str:
    """Which key was meant: by a term of the field, in another section, or else misspelt."""
    section, _, name = key.rpartition(".")
    if setting := setting_for(name):
        return setting
    groups = {leaf.rsplit(".", levels)[0] for leaf in known for levels in (1, 2)}
    keys = [*known, *sorted(groups - {*known, section})]
    anywhere = {each.rpartition(".")[2]: each for each in reversed(keys)}
    here = {each.rpartition(".")[2]: each for each in keys if each.rpartition(".")[0] == section}
    for candidates in (anywhere,) if name in anywhere else (here, anywhere):
        if meant := closest(name, candidates):
            return f" Did you mean {candidates[meant]}?"
    return f" The keys here are {', '.join(here)}."


def _reason(fault: Mapping[str, Any]) -> str:
    wording = {
        "model_type": "it must be a group of keys",
        "dict_type": "it must be a group of keys",
        "missing": "it is required",
        "too_short": "it must hold at least one value",
        "int_from_float": "it must be a whole number",
        "int_parsing": "it must be a whole number",
        "int_type": "it must be a whole number",
        "float_parsing": "it must be a number",
        "float_type": "it must be a number",
        "bool_parsing": "it must be true or false",
        "string_type": "it must be text",
    }
    text = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    text = text.replace("less than or equal to", "at most")
    return wording.get(fault["type"], text.replace("greater than or equal to", "at least"))


def validated(model: type[_Model], settings: Mapping[str, Any]) -> _Model:
    try:
        return model.model_validate(settings)
    except ValidationError as error:
        faults = error.errors()
    known = [key for key, _ in leaves(model)]
    messages: dict[str, str] = {}
    settings_meant: dict[str, str] = {}
    for fault in faults:
        key = ".".join(map(str, fault["loc"]))
        key = next((leaf for leaf in known if f"{key}.".startswith(f"{leaf}.")), key)
        reason = _reason(fault)
        if fault["type"] in ("extra_forbidden", "invalid_key"):
            messages[key] = f"{key}: unknown key.{_hint(key, known)}"
        elif callable(fault["input"]):
            messages[key] = f"{key}: {ONLY_SIMULATE}"
        elif key in messages:  # the other side of a union
            if fault["type"] == "literal_error" and not messages[key].endswith(reason):
                messages[key] += f", or {reason.removeprefix('it must be ')}"
        elif isinstance(fault["input"], Mapping) and fault["type"] in ("value_error", "missing"):
            messages[key] = f"{key}: {reason}" if key else reason
        else:
            messages[key] = f"{key} = {brief(fault['input'])}: {reason}"
            settings_meant[key] = setting_for(fault["input"])
    lines = [
        (text if text[-1] in ".?" else f"{text}.") + settings_meant.get(key, "")
        for key, text in messages.items()
    ]
    raise InputError("\n".join(lines[:_MOST_FAULTS]))
