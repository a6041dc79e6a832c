"""A function's options, read from its source, and checking given values against them."""

import ast
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from typing import Any

from cfmimo.errors import InputError
from cfmimo.stages.declaration import Option, Signature

_NOTHING = ("null", "none", "~")
_WORDS: dict[str, bool | None] = {"true": True, "false": False} | dict.fromkeys(_NOTHING)
_KINDS = {"bool": "true or false", "int": "a whole number", "float": "a number", "str": "text"}


def _option(parameter: ast.arg, default: ast.expr | None) -> Option:
    value: Any = ...
    if default is not None:
        try:
            value = ast.literal_eval(default)
        except (ValueError, TypeError):
            value = default  # equal to no value that a config can give
    if parameter.annotation:
        return Option(value, ast.unparse(parameter.annotation))
    # A default of 1 does not say that 0.5 is wrong.
    return Option(value, type(value).__name__ if isinstance(value, bool | float) else "")


@cache
def signature(source: bytes, function: str, arguments: int) -> Signature:
    """The options are the parameters that follow the first `arguments`."""
    definitions = [node for node in ast.parse(source).body if getattr(node, "name", "") == function]
    if not definitions or not isinstance(definition := definitions[-1], ast.FunctionDef):
        return Signature({}, True)
    given = definition.args
    positional = [*given.posonlyargs, *given.args]
    defaults = [*[None] * (len(positional) - len(given.defaults)), *given.defaults]
    parameters = [
        *list(zip(positional, defaults, strict=True))[arguments:],
        *zip(given.kwonlyargs, given.kw_defaults, strict=True),
    ]
    options = {parameter.arg: _option(parameter, default) for parameter, default in parameters}
    return Signature(options, given.kwarg is not None)


def _plain(key: str, value: Any) -> Any:
    """The value as JSON can hold it. A Python dict may give NumPy's numbers, or a path."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): _plain(key, value[name]) for name in sorted(value, key=str)}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(f"{key} = {value!r}: it must be a number, text, true, false or a list.")
    return value


def _from_text(text: str, option: Option, kinds: set[str]) -> Any:
    """Text stays text, unless the option's type or default says that it takes something else."""
    if text.lower() in _NOTHING and (option.default is None or "None" in kinds):
        return None
    is_numeric = isinstance(option.default, int | float) or kinds & {"bool", "int", "float"}
    if "str" in kinds or not is_numeric:
        return text
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def _typed(key: str, given: Any, option: Option) -> Any:
    kinds, value = {part.strip() for part in option.kind.split("|")}, _plain(key, given)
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


def checked_options(
    key: str, given: Mapping[str, Any], function: str, accepted: Signature
) -> dict[str, Any]:
    """The options given under `key`, in their types, without those that are at their default."""
    known, checked = accepted.options, {}
    for name, value in sorted(given.items()):
        if name not in known and not accepted.takes_any:
            guess = "".join(f" Did you mean {n}?" for n in get_close_matches(name, known, 1))
            listed = f"Its options are {', '.join(known)}." if known else "It takes none."
            raise InputError(f"{key}.{name}: {function} has no such option.{guess} {listed}")
        option = known.get(name, Option(..., ""))
        typed = _typed(f"{key}.{name}", value, option)
        if typed != option.default:
            checked[name] = typed
    for name, option in known.items():
        if option.default is ... and name not in given:
            raise InputError(f"{key}.{name}: {function} needs this option. Give it a value.")
    return checked
