"""Digests of settings, and of those parts of our code that decide a result."""

import ast
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from cfmimo.pipeline.code import syntax

PACKAGE = Path(__file__).resolve().parents[2]
# A module of ours, and a name that is taken from it. EVERYTHING takes the module itself.
Use = tuple[str, str]
EVERYTHING = "*"
# Modules that only move values, or tell of them, and the few names of each that count.
_CHANGE_NO_VALUE: dict[str, set[str]] = {
    "cfmimo.errors": set(),
    "cfmimo.io.atomic": set(),
    "cfmimo.io.netcdf": {"FORMAT_VERSION"},
    "cfmimo.pipeline.chunks": set(),
    "cfmimo.pipeline.jobs.task": set(),
    "cfmimo.timings": set(),
}


def digest(value: Any) -> str:
    """Of anything that JSON can hold. The order of keys does not matter."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def source_file(module: str) -> Path:
    return PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def imported_names(tree: ast.AST) -> Iterator[Use]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, EVERYTHING) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield str(node.module), alias.name
                yield f"{node.module}.{alias.name}", EVERYTHING


@cache
def _reduced(source: bytes, names: frozenset[str]) -> tuple[str, tuple[Use, ...]]:
    """The digest of what `names` need of a source file, and what that takes from other files."""
    tree = ast.parse(source)
    syntax.drop_docstrings(tree)
    syntax.drop_wording(tree)
    if EVERYTHING not in names:
        syntax.keep_only(tree, names)
    syntax.drop_unused_imports(tree, names)
    ours = tuple(use for use in imported_names(tree) if use[0].startswith("cfmimo."))
    return digest(syntax.canonical(tree)), ours


def _names_that_count(module: str, taken: set[str]) -> set[str]:
    if module in _CHANGE_NO_VALUE:
        return _CHANGE_NO_VALUE[module]
    # A stage's module also declares its settings, label and cost, which are no code of its result.
    return taken if module.startswith("cfmimo.stages.") else {EVERYTHING}


def code_digest(uses: Iterable[Use]) -> str:
    """Of the named functions and all of our code that they use, directly or not.

    Comments, docstrings, annotations and error messages do not count. Nor do `__init__` files,
    which hold only tables of choices: the plan names the chosen function itself.
    """
    pending = sorted((module, name) for module, name in uses)
    first, taken, found = list(pending), defaultdict[str, set[str]](set), {}
    while pending:
        module, name = pending.pop()
        if name not in taken[module] and (file := source_file(module)).is_file():
            taken[module].add(name)
            if names := _names_that_count(module, taken[module]):
                found[module], more = _reduced(file.read_bytes(), frozenset(names))
                pending += more
    return digest([first, found])


def package_stamp() -> str:
    """Changes whenever a source file is saved, and costs no parsing."""
    return digest([file.stat().st_mtime_ns for file in sorted(PACKAGE.rglob("[!.]*.py"))])
