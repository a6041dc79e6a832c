"""The files, folders and patterns that a config lists for users' functions."""

from collections.abc import Iterable, Iterator, Mapping
from glob import glob, has_magic
from pathlib import Path
from typing import Any

from cfmimo.errors import explaining
from cfmimo.io.stamps import file_digest


def _members(path: Path) -> dict[str, Path] | None:
    """What a folder holds or a pattern matches, by name. None for a file."""
    if path.is_dir():
        return {inner.name: inner for inner in path.glob("[!.]*") if inner.name != "__pycache__"}
    if has_magic(str(path)) and not path.exists():
        return {match: Path(match) for match in glob(str(path), recursive=True)}  # noqa: PTH207
    return None


def files_in(paths: Iterable[str | Path]) -> Iterator[Path]:
    """The files that these files, folders and patterns stand for."""
    for path in map(Path, paths):
        members = _members(path)
        yield from [path] if members is None else files_in(members.values())


def _content_digest(key: str, path: Path) -> Any:
    with explaining(f"{key}: {path} cannot be read"):
        if (members := _members(path)) is None:
            return file_digest(path)
    return {name: _content_digest(key, member) for name, member in members.items()}


def content_digests(listed: Mapping[str, str]) -> list[Any]:
    """One for each entry. `listed` gives the key that lists it, to name it if it is missing."""
    return [_content_digest(key, Path(entry)) for entry, key in listed.items()]
