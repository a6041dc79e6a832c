"""The signature and the facts of a user's function, read from its `def`.

Planning never imports a user's file, which may load a large library or run any code.
"""

import ast
from collections.abc import Sequence
from inspect import Parameter
from pathlib import Path
from typing import Any, NamedTuple

from cfmimo.errors import InputError
from cfmimo.model.choices import Choices, normalised
from cfmimo.pipeline.code.user_code import import_roots

_ANY_OPTION = Parameter("options", Parameter.VAR_KEYWORD)


class Definition(NamedTuple):
    options: list[Parameter]
    declared: dict[str, Any]  # with @declare
    implied: dict[str, Any]  # by its annotation


def _helper_file(statement: ast.ImportFrom, file: Path, roots: Sequence[Path]) -> Path | None:
    for base in [file.parents[statement.level - 1]] if statement.level else roots:
        module = base.joinpath(*(statement.module or "").split("."))
        for helper in (module / "__init__.py", module.with_name(f"{module.name}.py")):
            if helper.is_file():
                return helper
    return None


def _find(script: Path, function: str) -> tuple[Path, ast.FunctionDef | None]:
    """The function's `def` and its file: the script, or a helper that it is imported from."""
    file, seen, roots = script, set(), import_roots(script)
    while (file, function) not in seen:
        seen.add((file, function))
        for statement in reversed(ast.parse(file.read_bytes()).body):
            if isinstance(statement, ast.FunctionDef) and statement.name == function:
                return file, statement
            if isinstance(statement, ast.ImportFrom):
                originals = {alias.asname or alias.name: alias.name for alias in statement.names}
                if function in originals and (helper := _helper_file(statement, file, roots)):
                    file, function = helper, originals[function]
                    break
    return file, None


def _option(argument: ast.arg, default: ast.expr | None) -> Parameter:
    try:
        value = Parameter.empty if default is None else ast.literal_eval(default)
    except (ValueError, TypeError):
        value = default  # equal to no value that a config can give
    annotation = ast.unparse(argument.annotation) if argument.annotation else Parameter.empty
    return Parameter(argument.arg, Parameter.KEYWORD_ONLY, default=value, annotation=annotation)


def _options(given: ast.arguments, arguments: int) -> list[Parameter]:
    """The parameters that follow the first `arguments`."""
    positional = [*given.posonlyargs, *given.args]
    defaults = [*[None] * (len(positional) - len(given.defaults)), *given.defaults]
    options = [*map(_option, positional, defaults)][arguments:]
    options += map(_option, given.kwonlyargs, given.kw_defaults)
    return [*options, _ANY_OPTION] if given.kwarg else options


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


def read_definition(script: Path, function: str, step: Choices) -> Definition:
    """Only a plain `def` in the script itself has its options checked."""
    name, (file, definition) = f"{script}:{function}", _find(script, function)
    if not definition:
        return Definition([_ANY_OPTION], {}, {})
    declared = _declared(name, definition)
    step.check_facts(name, declared)
    annotation = ast.unparse(definition.returns) if definition.returns else ""
    can_return = step.declarable.get("returns", ())
    gives_covariances = "CovarianceEstimate" in annotation and "covariances" in can_return
    return Definition(
        _options(definition.args, step.arguments) if file == script else [_ANY_OPTION],
        declared,
        {"returns": "covariances"} if gives_covariances else {},
    )
