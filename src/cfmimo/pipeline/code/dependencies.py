"""What users' functions turned out to depend on, as a compiler's dependency files say it.

A path is planned before its job runs, when only the function's source can be read. So each job
records in the store what the function did use, under the function's digest and before its result
appears. A digest thus stands for one state of all those files. If the plan finds another state,
it moves on to a new digest, made of the old one and of what differs, and checks that in turn.
An edit therefore gives new paths to the job and to all that follows, and undoing it leads back.
"""

import ast
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing
from cfmimo.io.stamps import file_digest
from cfmimo.pipeline.code.fingerprint import code_digest, digest
from cfmimo.pipeline.code.user_code import tree_digest

_FOLDER = "dependencies"


class Dependency(NamedTuple):
    """The kinds, and what each one's name is:

    file        the path of a file, which need not exist
    module      the name of a module that was found through `sys.path`
    cfmimo      MODULE:NAME of something of ours
    place       a text that spells out the study folder, and so ties the result to that folder
    unfollowed  what the function does to read files unseen, such as "starts a process"
    generator   the name of a random generator that outlives a call
    folder      the path of a folder whose entries were listed. Only earlier releases record it
    """

    kind: str
    name: str


# The state of each: a digest, or for a module or place its path. It is None for what is not there.
Record = Mapping[Dependency, str | None]


def from_here(path: str | Path) -> str:
    """A relative path, so that a copy of a project is checked against its own files."""
    try:
        return Path(os.path.relpath(path)).as_posix()
    except ValueError:  # it is on another drive
        return str(path)


def _file_state(path: Path) -> str | None:
    if not path.is_file():
        return None
    if path.suffix != ".py":
        return file_digest(path)
    try:
        return tree_digest(ast.parse(path.read_bytes()))
    except (SyntaxError, ValueError):
        return file_digest(path)


def _module_place(name: str) -> str | None:
    """Jobs do not import from the working folder, though the planning process may."""
    folders = [entry for entry in sys.path if Path(entry).absolute() != Path.cwd()]
    for finder in sys.meta_path:
        spec = finder.find_spec(name, folders if finder is PathFinder else None)
        if spec and spec.has_location:
            return from_here(str(spec.origin))
    return None


def state(dependency: Dependency) -> str | None:
    kind, name = dependency
    try:
        if kind == "file":
            return _file_state(Path(name))
        if kind == "folder":
            return digest(sorted(entry.name for entry in Path(name).glob("[!._]*")))
    except OSError:
        return None
    if kind == "module":
        return _module_place(name)
    if kind == "place":
        return str(Path.cwd())
    module, _, used = name.partition(":")
    return code_digest([(module, used)]) if kind == "cfmimo" else None


def recorded(store: Path, function_digest: str) -> Iterator[tuple[Dependency, str | None]]:
    """All that the jobs of a function have recorded."""
    for file in sorted((store / _FOLDER).glob(f"{function_digest}-*.json")):
        try:
            for kind, name, found in json.loads(file.read_bytes()):
                yield Dependency(kind, name), found
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{file}: cannot be read ({error}). Restore it, or delete it and force the rules "
                "that use your functions."
            ) from None


def add_record(store: Path, function_digest: str, record: Record) -> set[Dependency]:
    """Gives what no earlier job has recorded.

    A record is named for its content, so jobs that end together cannot undo each other's.
    """
    known = dict(recorded(store, function_digest))
    for dependency, earlier in known.items():
        if dependency.kind != "module" and record.get(dependency, earlier) != earlier:
            raise InputError(f"{dependency.name} changed during the run. Run again.")
    rows = [json.dumps([*dependency, record[dependency]]) for dependency in sorted(record)]
    with replacing(store / _FOLDER / f"{function_digest}-{digest(rows)}.json") as scratch:
        scratch.write_text("[\n" + ",\n".join(rows) + "\n]\n")
    return record.keys() - known


def record_warnings(used: Iterable[Dependency], function: str, lists_files: bool) -> Iterator[str]:
    """Why the results of a function with this record may be wrong."""
    for kind, name in sorted(used):
        if kind == "unfollowed" and not lists_files:
            yield (
                f"{function} {name}, so cfmimo cannot tell which files it reads, and its results "
                "may be stale. List those files, folders or patterns in data_files. If there are "
                "none, set data_files: false."
            )
        elif kind == "generator":
            yield (
                f"{function} draws from {name}, which is made when its file is loaded. It restarts "
                "in every job, so layouts can get the same numbers. Draw from context.rng, "
                "knowledge.rng or np.random, which cfmimo seeds for each layout."
            )


def current_digests(store: Path, source_digest: str) -> list[str]:
    """The digests that stand for a function as its files are now, from that of its source.

    The last is the one to use. Those before it differ only in cfmimo's own code.
    """
    digests, state_now = [source_digest], cache(state)
    while changed := {
        dependency: state_now(dependency)
        for dependency, earlier in recorded(store, digests[-1])
        if _differs(dependency, earlier, state_now(dependency))
    }:
        following = digest([digests[-1], sorted(changed.items())])
        is_only_ours = all(dependency.kind == "cfmimo" for dependency in changed)
        digests = [*digests, following] if is_only_ours else [following]
    return digests


def _differs(dependency: Dependency, earlier: str | None, now: str | None) -> bool:
    # A notebook may load a result without having the jobs' modules on its own path.
    return now != earlier and not (dependency.kind == "module" and now is None)
