"""Users' sites, gains, paths and functions.

Settings hold only a digest of what such a file means. Its date decides nothing, nor does the
name of a data file.
A `source` says where to read it: {"kind": ..., "path": ...} and what that kind needs.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.pipeline.code.dependencies import add_record
from cfmimo.pipeline.code.recording import FileWatcher
from cfmimo.pipeline.code.user_code import function_digest, listed_files
from cfmimo.pipeline.code.user_function import UserFunction

REFERENCE = "file_digest"
FileSource = Mapping[str, Any]


def is_reference(setting: Any) -> bool:
    return isinstance(setting, dict) and REFERENCE in setting


def with_references(settings: Any, replacement: Callable[[str], Any]) -> Any:
    """`settings`, with `replacement` of its digest in place of each reference to a user's file."""
    if is_reference(settings):
        return replacement(settings[REFERENCE])
    if isinstance(settings, dict):
        return {key: with_references(value, replacement) for key, value in settings.items()}
    if isinstance(settings, list):
        return [with_references(value, replacement) for value in settings]
    return settings


def references(settings: Any) -> list[str]:
    """The digests of the users' files that `settings` refer to."""
    found: list[str] = []
    with_references(settings, found.append)
    return found


def function_name(source: FileSource) -> str:
    return f"{source['path']}:{source['function']}"


class UserFiles:
    """The users' files of one job, each loaded once. `sources` are by digest."""

    def __init__(self, sources: Mapping[str, FileSource]) -> None:
        self._sources = sources
        self._loaded: dict[str, Any] = {}

    def resolved(self, settings: Any) -> Any:
        """`settings` with each reference replaced by its file's content, or by its function."""
        return with_references(settings, self._content)

    def _content(self, reference: str) -> Any:
        if reference not in self._loaded:
            self._loaded[reference] = _load(self._sources[reference], reference)
        return self._loaded[reference]

    def record(self, store: Path) -> None:
        """Keep what the functions have used. Raises InputError if any of it changed meanwhile."""
        for reference, loaded in self._loaded.items():
            if isinstance(loaded, UserFunction):
                add_record(store, reference, loaded.record())


def _load(source: FileSource, reference: str) -> Any:
    if source["kind"] == "function":
        return _load_function(source)
    # Not at the top: a job imports this module before it limits NumPy's threads.
    from cfmimo.pipeline.user_data import read_data

    reading = read_data(source)
    if reading.digest != reference:
        raise InputError(f"{source['path']} changed during the run. Run again.")
    return reading.content


def _load_function(source: FileSource) -> UserFunction:
    script, name, data_files = Path(source["path"]), source["function"], source["data_files"]
    watcher = FileWatcher(listed_files(data_files))  # before they are hashed, to leave no gap
    if function_digest(source["key"], script, name, data_files) != source["digest"]:
        raise InputError(f"{script}, or a file that it uses, changed during the run. Run again.")
    function = UserFunction(function_name(source), script, name, watcher)
    function.take_facts(source["declared"], source["implied"])
    return function
