"""A user's function: the files that its source names, and their digest."""

import ast
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cfmimo import _HOMES
from cfmimo.errors import InputError
from cfmimo.io.stamps import file_digest
from cfmimo.pipeline.code.fingerprint import (
    Use,
    canonical,
    digest,
    drop_docstrings,
    imported_names,
    source_file,
)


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


def listed_files(paths: Iterable[str | Path]) -> Iterator[Path]:
    """The files of a `data_files` setting, with those inside its folders."""
    for path in map(Path, paths):
        yield from listed_files(sorted(path.glob("[!.]*"))) if path.is_dir() else [path]


def _data_digest(key: str, path: Path) -> Any:
    try:
        if path.is_dir():
            return {inner.name: _data_digest(key, inner) for inner in path.glob("[!.]*")}
        return file_digest(path)
    except OSError as error:
        section = key.partition(".")[0]
        raise InputError(
            f"{section}.data_files: {path} cannot be read: {error.strerror}."
        ) from None


def function_digest(key: str, script: Path, function: str, data_files: Sequence[str] = ()) -> str:
    """Of the function that the config key `key` names. It is checked, but not run."""
    try:
        trees = list(script_files(script).items())
    except OSError as error:
        raise InputError(f"{key}: {script} cannot be read: {error.strerror}.") from None
    except (SyntaxError, ValueError) as error:
        cause = f"line {error.lineno}: {error.msg}" if isinstance(error, SyntaxError) else error
        raise InputError(f"{script}, or a file it imports, is not valid Python: {cause}.") from None
    main = trees[0][1]
    bound = {getattr(node, f, None) for node in ast.walk(main) for f in ("name", "asname", "id")}
    if not bound & {function, "*"}:
        defined = [node.name for node in main.body if isinstance(node, ast.FunctionDef)]
        raise InputError(f"{script} has no function {function}. It defines: {', '.join(defined)}.")
    code = [tree_digest(tree) for _, tree in trees]
    return digest([code, function, [_data_digest(key, Path(path)) for path in data_files]])


def format_1_digest(script: Path, function: str) -> str:
    """What stores from before `function_digest` hold in its place."""
    trees = script_files(script).values()
    for tree in trees:
        drop_docstrings(tree)
    return digest([digest(sorted(digest(ast.unparse(tree)) for tree in trees)), function])
