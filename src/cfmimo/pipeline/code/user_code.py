"""A user's function as its source tells it: its files, their digest, its options and its facts.

Planning never imports a user's file, which may load a large library or run any code.
"""

import ast
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from cfmimo import _HOMES
from cfmimo.errors import InputError
from cfmimo.model.choices import Choices, facts_of, normalised
from cfmimo.pipeline.code.fingerprint import (
    Use,
    canonical,
    digest,
    drop_docstrings,
    imported_names,
    source_file,
)

_ANY_OPTION = Parameter("options", Parameter.VAR_KEYWORD)


def _imported_paths(tree: ast.AST, file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    """Where each imported module would lie, without suffix, and each package above it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            bases, names = roots, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            bases = list(file.parents)[node.level - 1 : node.level] if node.level else roots
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for base in bases:
            for parts in (name.strip(".").split(".") for name in names):
                yield from (base.joinpath(*parts[:end]) for end in range(len(parts) + 1))


def import_roots(script: Path) -> list[Path]:
    """The folders that it imports from: that of the file, and that of a link to it."""
    return list(dict.fromkeys([script.resolve().parent, script.parent.resolve()]))


def script_files(script: Path) -> dict[Path, ast.Module]:
    """The script, and all that it imports from beside it, directly or not."""
    roots, pending = import_roots(script), [script.resolve()]
    found: dict[Path, ast.Module] = {}
    while pending:
        # Links are followed for their content, but imports go by the link's place.
        if (file := pending.pop()) not in found and (file.is_file() or not found):
            found[file] = tree = ast.parse(file.read_bytes(), str(file))
            for path in _imported_paths(tree, file, roots):
                if path.name == "*":  # `__all__` may name any module of the package
                    pending += sorted(path.parent.glob("*.py")) if path.parent not in roots else []
                elif path not in roots:
                    pending += [path.with_name(f"{path.name}.py"), path / "__init__.py"]
    return found


def tree_digest(tree: ast.Module) -> str:
    """Of a user's file. Its comments and docstrings do not count."""
    drop_docstrings(tree)
    return digest(canonical(tree))


def _words(tree: ast.Module) -> set[str]:
    """Every name and text in a file."""
    fields = ("id", "attr", "name", "asname", "value")
    values = (getattr(node, field, None) for node in ast.walk(tree) for field in fields)
    return {value for value in values if isinstance(value, str)}


def cfmimo_uses(tree: ast.Module) -> set[Use]:
    """What a user's file may call of ours: all that it imports, and each public name in it."""
    ours = {use for _, use in imported_names(tree) if use[0].partition(".")[0] == "cfmimo"}
    if not ours:
        return set()
    ours |= {(f"cfmimo.{_HOMES[name]}", name) for name in _words(tree) & _HOMES.keys()}
    return {(module, name) for module, name in ours if source_file(module).is_file()}


def script_uses(script: Path) -> list[Use]:
    """What a script and the helpers beside it may call of ours."""
    return sorted({use for tree in script_files(script).values() for use in cfmimo_uses(tree)})


def _bound_names(tree: ast.Module) -> list[str | None]:
    """Each name, as often as it is defined, imported or assigned."""
    binding = (n for n in ast.walk(tree) if not isinstance(getattr(n, "ctx", None), ast.Load))
    return [getattr(node, field, None) for node in binding for field in ("name", "asname", "id")]


def function_digest(key: str, script: Path, function: str, data: Sequence[Any] = ()) -> str:
    """Of the function that the config key `key` names. It is checked, but not run.

    `data` holds the digests of the files that are listed for it.
    """
    try:
        trees = list(script_files(script).items())
    except OSError as error:
        raise InputError(f"{key}: {script} cannot be read: {error.strerror}.") from None
    except (SyntaxError, ValueError) as error:
        cause = f"line {error.lineno}: {error.msg}" if isinstance(error, SyntaxError) else error
        raise InputError(f"{script}, or a file it imports, is not valid Python: {cause}.") from None
    main = trees[0][1]
    if not {function, "*"} & set(_bound_names(main)):
        defined = [node.name for node in main.body if isinstance(node, ast.FunctionDef)]
        raise InputError(f"{script} has no function {function}. It defines: {', '.join(defined)}.")
    code = [tree_digest(tree) for _, tree in trees]
    return digest([code, function, data])


def format_1_digest(script: Path, function: str) -> str:
    """What stores from before `function_digest` hold in its place."""
    trees = script_files(script).values()
    for tree in trees:
        drop_docstrings(tree)
    return digest([digest(sorted(digest(ast.unparse(tree)) for tree in trees)), function])


class Definition(NamedTuple):
    options: list[Parameter]
    declared: dict[str, Any]  # with @declare
    implied: dict[str, Any]  # by its annotation
    is_wrapped: bool = False  # by a decorator or a later assignment, which may set other defaults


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


def _is_declaration(decorator: ast.expr) -> TypeGuard[ast.Call]:
    return (
        isinstance(decorator, ast.Call) and ast.unparse(decorator.func).split(".")[-1] == "declare"
    )


def _declared(name: str, definition: ast.FunctionDef) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for call in reversed(definition.decorator_list):
        if _is_declaration(call):
            try:
                facts |= {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
            except (ValueError, TypeError):
                raise InputError(
                    f'{name}: write its facts out as text, as in @declare(kind="distributed").'
                ) from None
    return normalised(facts)


def _implied(annotation: str, step: Choices) -> dict[str, Any]:
    can_return = step.declarable.get("returns", ())
    gives_covariances = "CovarianceEstimate" in annotation and "covariances" in can_return
    return {"returns": "covariances"} if gives_covariances else {}


def given_definition(name: str, function: Callable[..., Any], step: Choices) -> Definition:
    """That of a function which is at hand."""
    declared = dict(facts_of(function) or facts_of(getattr(function, "func", function)))
    step.check_facts(name, declared)
    try:
        found = signature(partial(function, *[None] * step.arguments))
    except ValueError:  # it has no signature, or one whose fault its first call will name
        return Definition([_ANY_OPTION], declared, {}, True)
    options = [each for each in found.parameters.values() if each.kind is not each.VAR_POSITIONAL]
    return Definition(options, declared, _implied(str(found.return_annotation), step), True)


def read_definition(script: Path, function: str, step: Choices) -> Definition:
    """Only a plain `def` in the script itself has its options checked."""
    name, (file, definition) = f"{script}:{function}", _find(script, function)
    if not definition:
        return Definition([_ANY_OPTION], {}, {})
    declared = _declared(name, definition)
    step.check_facts(name, declared)
    annotation = ast.unparse(definition.returns) if definition.returns else ""
    is_rebound = _bound_names(ast.parse(file.read_bytes())).count(function) > 1
    return Definition(
        _options(definition.args, step.arguments) if file == script else [_ANY_OPTION],
        declared,
        _implied(annotation, step),
        is_rebound or not all(map(_is_declaration, definition.decorator_list)),
    )
