"""Checking the options that a config gives a function against its parameters."""

import math
import os
from collections.abc import Mapping
from inspect import Parameter, formatannotation
from typing import Any

from cfmimo.errors import InputError, did_you_mean
from cfmimo.pipeline.code.user_function import PAIRS
from cfmimo.pipeline.config.fields import value_of_text
from cfmimo.stages.declaration import Chosen

_KINDS = {"bool": "true or false", "int": "a whole number", "float": "a number", "str": "text"}
_UNLISTED = Parameter("unlisted", Parameter.KEYWORD_ONLY)


def _kinds(option: Parameter) -> set[str]:
    """The types that its annotation names, or else that of its default."""
    if option.annotation is Parameter.empty:  # a default of 1 does not say that 0.5 is wrong
        return {type(option.default).__name__ if isinstance(option.default, bool | float) else ""}
    annotation = option.annotation
    text = annotation if isinstance(annotation, str) else formatannotation(annotation)
    return {part.strip() for part in text.split("|")}


def _plain(key: str, value: Any) -> Any:
    """The value as JSON can hold it. A Python dict may give NumPy's numbers, or a path."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    if isinstance(value, Mapping):
        pairs = [_plain(key, pair) for pair in value.items()]
        if not all(isinstance(name, str | int | float) for name, _ in pairs):
            raise InputError(f"{key} = {value!r}: its keys must be numbers or text.")
        pairs.sort(key=lambda pair: (isinstance(pair[0], str), pair[0]))
        return dict(pairs) if all(isinstance(name, str) for name in value) else {PAIRS: pairs}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"{key} = {value!r}: it must be a number, text, true, false, a list or a mapping."
        )
    return value


def _from_text(text: str, option: Parameter, kinds: set[str]) -> Any:
    """Text stays text, unless the option's type or default says that it takes something else."""
    value = value_of_text(text)
    if value is None and (option.default is None or "None" in kinds):
        return None
    is_numeric = isinstance(option.default, int | float) or kinds & {"bool", "int", "float"}
    return value if is_numeric and "str" not in kinds else text


def _typed(key: str, given: Any, option: Parameter) -> Any:
    kinds, value = _kinds(option), _plain(key, given)
    if isinstance(value, str):
        value = _from_text(value, option, kinds)
    if type(value) is float and not math.isfinite(value):
        raise InputError(f"{key} = {given!r}: it must be a finite number.")
    if type(value) is float and value.is_integer() and "int" in kinds:
        value = int(value)
    elif type(value) is int and "float" in kinds and "int" not in kinds:
        value = float(value)
    found = "None" if value is None else type(value).__name__
    if kinds <= {*_KINDS, "None"} and found not in kinds:
        wanted = " or ".join(text for name, text in _KINDS.items() if name in kinds)
        raise InputError(f"{key} = {given!r}: it must be {wanted}.")
    return value


def checked_options(key: str, given: Mapping[str, Any], chosen: Chosen) -> dict[str, Any]:
    """The options given under `key`, in their types, without those that are at their default."""
    known = {each.name: each for each in chosen.options if each.kind is not each.VAR_KEYWORD}
    checked = {}
    for name, value in sorted(given.items()):
        if not chosen.takes(name):
            hint = did_you_mean(name, known)
            listed = f"Its options are {', '.join(known)}." if known else "It takes none."
            raise InputError(f"{key}.{name}: {chosen.name} has no such option.{hint} {listed}")
        option = known.get(name, _UNLISTED)
        typed = _typed(f"{key}.{name}", value, option)
        if chosen.is_wrapped or typed != option.default:
            checked[name] = typed
    for name, option in known.items():
        if option.default is Parameter.empty and name not in given:
            raise InputError(f"{key}.{name}: {chosen.name} needs this option. Give it a value.")
    return checked
