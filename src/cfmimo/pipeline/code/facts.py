"""What a function declares, read from its source without importing it."""

import ast
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.model.declaring import Declarable, normalised

_parsed = cache(ast.parse)


def _imported_from(statement: ast.ImportFrom, file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    for base in [file.parents[statement.level - 1]] if statement.level else roots:
        module = base.joinpath(*(statement.module or "").split("."))
        yield from (module / "__init__.py", module.with_name(f"{module.name}.py"))


def _definition(file: Path, function: str, roots: Sequence[Path]) -> ast.FunctionDef | None:
    """The function's `def`, in the file or in a helper that it is imported from."""
    seen = set()
    while (file, function) not in seen:
        seen.add((file, function))
        for statement in reversed(_parsed(file.read_bytes()).body):
            if isinstance(statement, ast.FunctionDef) and statement.name == function:
                return statement
            if isinstance(statement, ast.ImportFrom):
                originals = {alias.asname or alias.name: alias.name for alias in statement.names}
                helpers = [f for f in _imported_from(statement, file, roots) if f.is_file()]
                if function in originals and helpers:
                    file, function = helpers[0], originals[function]
                    break
    return None


def _declared(name: str, definition: ast.FunctionDef) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for call in reversed(definition.decorator_list):
        if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] == "declare":
            try:
                facts |= {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
            except (ValueError, TypeError):
                raise InputError(
                    f'{name}: write its facts out as text, as in @declare(kind="distributed").'
                ) from None
    return normalised(facts)


def _check(name: str, facts: dict[str, Any], declarable: Declarable) -> None:
    for fact, value in facts.items():
        if fact not in declarable:
            known = ", ".join(declarable) or "nothing"
            raise InputError(f"{name} declares {fact}, but this step's functions declare {known}.")
        allowed = declarable[fact]
        for given in value if fact == "needs" else [value]:
            if not isinstance(given, str) or (allowed and given not in allowed):
                wanted = f"one of {', '.join(allowed)}" if allowed else "text"
                raise InputError(f"{name} declares {fact} = {given!r}: it must be {wanted}.")


def read_facts(
    name: str, file: Path, function: str, roots: Sequence[Path], declarable: Declarable
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The facts that a function declares, and those that its annotation implies.

    `name` is for messages, and `roots` are the folders that the file imports from.
    """
    if not (definition := _definition(file, function, roots)):
        return {}, {}
    declared = _declared(name, definition)
    _check(name, declared, declarable)
    annotation = ast.unparse(definition.returns) if definition.returns else ""
    if "CovarianceEstimate" in annotation and "covariances" in declarable.get("returns", ()):
        return declared, {"returns": "covariances"}
    return declared, {}
