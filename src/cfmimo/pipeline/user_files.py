"""Users' sites, gains, paths and functions.

Settings hold only a digest of what such a file means. Its date decides nothing, nor does the
name of a data file.
A `source` says where to read it: {"kind": ..., "path": ...} and what that kind needs.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.given import Given
from cfmimo.io.stamps import stamp
from cfmimo.pipeline.code.data_files import content_digests, files_in
from cfmimo.pipeline.code.dependencies import add_record, record_warnings
from cfmimo.pipeline.code.user_code import function_digest
from cfmimo.pipeline.code.user_function import UserFunction, given_function

REFERENCE = "file_digest"
FileSource = Mapping[str, Any]
_CHANGED = "changed during the run. Run again. If data_files covers what the run writes, narrow it."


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


class UserFiles:
    """The users' files of one job, each loaded once. `sources` are by digest."""

    def __init__(self, sources: Mapping[str, FileSource], seed: int) -> None:
        self._sources, self._seed = sources, seed
        self._stamps: dict[str, set[tuple[Path, str]]] = {}  # of each function's listed files
        self._loaded: dict[str, Any] = {}

    def resolved(self, settings: Any) -> Any:
        """`settings` with each reference replaced by its file's content, or by its function."""
        return with_references(settings, self._content)

    def _content(self, reference: str) -> Any:
        if reference not in self._loaded:
            is_function = self._sources[reference]["kind"] == "function"
            self._loaded[reference] = (self._function if is_function else self._data)(reference)
        return self._loaded[reference]

    def _data(self, reference: str) -> Any:
        # Not at the top: a job imports this module before it limits NumPy's threads.
        from cfmimo.pipeline.user_data import read_data

        source = self._sources[reference]
        reading = read_data(source)
        if reading.digest != reference:
            raise InputError(f"{source['path']} changed during the run. Run again.")
        return reading.content

    def _function(self, reference: str) -> Callable[..., Any]:
        from cfmimo.stages.streams import Streams

        source = self._sources[reference]
        if isinstance(source["name"], Given):
            return given_function(source["name"], source["facts"])
        script, name = Path(source["path"]), source["function"]
        self._stamps[reference] = _stamps(source)  # before they are hashed, to leave no gap
        data = content_digests(source["data_files"])
        if function_digest(source["key"], script, name, data) != source["digest"]:
            raise InputError(f"{script}, or a file that it uses, {_CHANGED}")
        with Streams(self._seed, 0).as_global("loading"):  # the same numbers in every job
            function = UserFunction(source["name"], script, name)
        function.take_facts(source["declared"], source["implied"])
        return function

    def record(self, store: Path | None) -> list[str]:
        """Keep what the functions have used, and give the warnings that the plan did not know.

        Raises InputError if any of it changed meanwhile.
        """
        warnings: list[str] = []
        for reference, stamps in self._stamps.items():
            source = self._sources[reference]
            if changed := _stamps(source) ^ stamps:
                raise InputError(f"{min(changed)[0]} {_CHANGED}")
            used = self._loaded[reference].record()
            new = add_record(store, reference, used) if store else used
            warnings += record_warnings(new, source["name"], source["lists_files"])
        return warnings


def _stamps(source: FileSource) -> set[tuple[Path, str]]:
    return {(path, str(stamp(path))) for path in files_in(source["data_files"])}
