"""Digests of settings, and of those parts of our code that decide a result."""

import ast
import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

from cfmimo.io.stamps import kept

PACKAGE = Path(__file__).resolve().parents[2]
_OWN_SOURCE = Path(__file__).read_bytes()
# A module of ours, and a name that is taken from it. EVERYTHING takes the module itself.
Use = tuple[str, str]
# All that a module says of one name: the digests of its statements, and what they use.
_Definition = tuple[list[str], list[Use]]
EVERYTHING = "*"
_ON_IMPORT = ""  # stands for the statements that bind no name, which count for any use

# Modules that only move values, or tell of them, and the few names of each that count.
_CHANGE_NO_VALUE: dict[str, set[str]] = {
    "cfmimo.errors": set(),
    "cfmimo.io.atomic": set(),
    "cfmimo.io.netcdf": {"FORMAT_VERSION"},
    "cfmimo.pipeline.chunks": set(),
    "cfmimo.pipeline.jobs.task": set(),
    "cfmimo.timings": set(),
}
_DEFINITIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef
_MEANINGLESS_FIELDS = {"ctx", "kind", "type_comment", "type_ignores"}


def digest(value: Any) -> str:
    """Of anything that JSON can hold. The order of keys does not matter."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def canonical(node: Any) -> Any:
    """A tree as plain lists, the same in every version of Python.

    `ast.dump` and `ast.unparse` are not: later versions add empty fields, and quote differently.
    """
    if isinstance(node, list):
        return [canonical(item) for item in node]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        parts = [part for part in node.values if getattr(part, "value", None) != ""]
        return ["JoinedStr", canonical(parts)]
    if not isinstance(node, ast.AST):
        return node
    fields = ((name, getattr(node, name, None)) for name in sorted(node._fields))
    meaningful = [
        [name, canonical(value)]
        for name, value in fields
        if name not in _MEANINGLESS_FIELDS and value is not None and value != []
    ]
    return [type(node).__name__, meaningful]


def drop_docstrings(tree: ast.Module) -> None:
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)):
            node.body = [
                statement
                for statement in node.body
                if not (isinstance(statement, ast.Expr) and type(statement.value) is ast.Constant)
            ]


def _drop_wording(tree: ast.Module) -> None:
    """Remove annotations, and the messages of raised errors."""
    for node in ast.walk(tree):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.AnnAssign):
            node.annotation = ast.Constant(None)
        elif isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
            node.exc = node.exc.func
    tree.body = [
        statement
        for statement in tree.body
        if not (
            isinstance(statement, ast.If) and getattr(statement.test, "id", "") == "TYPE_CHECKING"
        )
    ]


def _bound_name(statement: ast.stmt) -> str | None:
    if isinstance(statement, _DEFINITIONS):
        return statement.name
    if isinstance(statement, ast.AnnAssign):
        return getattr(statement.target, "id", None)
    if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
        return getattr(statement.targets[0], "id", None)
    return None


def source_file(module: str) -> Path:
    return PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def imported_names(tree: ast.AST) -> Iterator[tuple[str, Use]]:
    """Each name that an import binds, with what it may stand for."""
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            bound = alias.asname or alias.name.partition(".")[0]
            if isinstance(node, ast.ImportFrom):
                yield bound, (str(node.module), alias.name)
                yield bound, (f"{node.module}.{alias.name}", EVERYTHING)
            else:
                yield bound, (alias.name, EVERYTHING)


def _is_table_of_choices(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(value=ast.Call(func=ast.Name("Choices"))):
            return True
    return False


def _parsed_definitions(module: str, source: bytes) -> dict[str, _Definition]:
    tree = ast.parse(source)
    drop_docstrings(tree)
    _drop_wording(tree)
    found = defaultdict[str, _Definition](lambda: ([], []))
    for statement in tree.body:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            for name, use in imported_names(statement):
                code, uses = found[name]
                code.append(digest(use))
                uses.append(use)
        elif not _is_table_of_choices(statement):
            code, uses = found[_bound_name(statement) or _ON_IMPORT]
            code.append(digest(canonical(statement)))
            uses += (use for _, use in imported_names(statement))
            uses += {(module, n.id) for n in ast.walk(statement) if isinstance(n, ast.Name)}
    return dict(found)


@cache
def _definitions(module: str, source: bytes) -> dict[str, _Definition]:
    """Parsing would take each run a second, so they are kept under the texts that decide them."""
    return kept((_OWN_SOURCE, module, source), lambda: _parsed_definitions(module, source))


def code_digest(uses: Iterable[Use]) -> str:
    """Of the named functions and all of our code that they use, directly or not.

    Comments, docstrings, annotations and error messages do not count. Nor do `__init__` files, nor
    tables of choices: the plan names the chosen function itself.
    """

    @cache
    def definitions(module: str) -> dict[str, _Definition]:
        file = source_file(module)
        if not (module.startswith("cfmimo.") and file.is_file()):
            return {}
        every = _definitions(module, file.read_bytes())
        return {name: every[name] for name in _CHANGE_NO_VALUE.get(module, every)}

    pending = sorted((module, name) for module, name in uses)
    first, found = list(pending), dict[Use, list[str]]()
    while pending:
        module, name = pending.pop()
        known = definitions(module)
        takes_all = name == EVERYTHING or module in _CHANGE_NO_VALUE
        for each in known if takes_all else (name, _ON_IMPORT):
            if each in known and (module, each) not in found:
                found[module, each], further = known[each]
                pending += further
    return digest([first, sorted(found.items())])


def _saving_times(folder: os.PathLike[str]) -> Iterator[int]:
    """Of the source files. Each job asks twice, and `rglob` takes several times as long."""
    for entry in os.scandir(folder):
        if fnmatch(entry.name, "[!.]*.py"):
            yield entry.stat().st_mtime_ns
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _saving_times(entry)


def package_stamp() -> str:
    """Changes whenever a source file is saved, and costs no parsing."""
    return digest(sorted(_saving_times(PACKAGE)))
