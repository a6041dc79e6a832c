"""What all nodes of one plan share: the users' files, and what has been forced."""

import json
import os
from collections.abc import Collection, Iterable, Iterator
from inspect import signature
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing
from cfmimo.io.given import Given
from cfmimo.model.choices import Choices, facts_of
from cfmimo.pipeline.code.data_files import content_digests, files_in
from cfmimo.pipeline.code.dependencies import current_digests, from_here, record_warnings, recorded
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.code.user_code import (
    function_digest,
    given_definition,
    read_definition,
    script_uses,
)
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.user_data import UserData, read_data
from cfmimo.pipeline.user_files import REFERENCE, FileSource
from cfmimo.stages.declaration import Chosen

# Starting a job costs a laptop time, while a cluster has cores to fill.
_LOCAL_CHUNK, _CLUSTER_CHUNK = 100, 10
_FORCED_FILE = "forced.json"


def _forced_counts(store: Path) -> dict[str, int]:
    try:
        counts = json.loads((store / _FORCED_FILE).read_bytes())
        return {folder: int(count) for folder, count in counts.items()}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{store / _FORCED_FILE}: cannot be read ({error}). Restore it, or delete it and "
            "force the same rules again."
        ) from None


class Forcing:
    """What earlier runs have forced, and what this run is asked to force.

    A result is forced when something changed that its path cannot name, such as a file that an
    estimator reads unannounced. So the count of forced runs is part of the path: all that follows
    is made anew, in this run or a later one, and no earlier result is overwritten.
    """

    def __init__(
        self, store: Path, rules: Collection[str] = (), folders: Collection[str] = ()
    ) -> None:
        """`folders` are those of the files that are forced."""
        self.store, self.rules, self.folders = store, rules, folders
        self._earlier = _forced_counts(store)
        self._pending: dict[str, tuple[str, int]] = {}

    def folder(self, unforced: str, stages: Iterable[str]) -> str:
        """The folder of a result that `stages` compute."""
        count = self._earlier.get(unforced, 0)
        current = _counted(unforced, count)
        if current in self.folders or any(stage in self.rules for stage in stages):
            current = _counted(unforced, count + 1)
            self._pending[current] = unforced, count + 1
        return current

    def record(self, folders: Iterable[str]) -> None:
        """Keep the new counts of those of `folders` that are forced."""
        if raised := dict(self._pending[folder] for folder in folders if folder in self._pending):
            with replacing(self.store / _FORCED_FILE) as scratch:
                scratch.write_text(json.dumps(self._earlier | raised, indent=1, sort_keys=True))


def _counted(folder: str, count: int) -> str:
    label, _, key = folder.rpartition("-")
    return f"{label}_forced{count}-{key}" if count else folder


def _built_in(setting: Any, table: Choices) -> Chosen:
    name = setting if setting in table else table.default
    options = list(signature(table[name]).parameters.values())[table.arguments :]
    return Chosen(name, setting, name, options, facts_of(table[name]))


def _list_warnings(config: Config) -> Iterator[str]:
    """Entries that seem to protect a user's function from stale results, and do not."""
    for entry in config.data_files or ():
        if not any(files_in([entry])):
            yield f"data_files: {entry} stands for no file. Check it, unless they come later."
    for name, section in (("subspace", config.subspace), ("rates", config.rates)):
        has_function = any(".py:" in str(value) for _, value in section)
        if section.data_files and not has_function and config.data_files == ():
            yield (
                f"{name}.data_files counts only for your functions under `{name}`. List what any "
                "other function reads in data_files, or set data_files: false."
            )


class PlanContext:
    def __init__(self, forcing: Forcing | None = None, *, on_cluster: bool = False) -> None:
        self.forcing = forcing or Forcing(Path(os.devnull))
        self.usual_chunk = _CLUSTER_CHUNK if on_cluster else _LOCAL_CHUNK
        self.sources: dict[str, FileSource] = {}  # the users' files in use, by digest
        self._data: dict[str, UserData] = {}  # what each data file holds, by its source as JSON
        self._choices: dict[tuple[Any, ...], Chosen] = {}
        self.function_warnings: list[str] = []  # why their results may be wrong

    def read(self, source: FileSource) -> tuple[Any, Any]:
        """A user's file, read once for the whole plan: its content, and its setting."""
        if (key := json.dumps(source)) not in self._data:
            self._data[key] = read_data(source)
        data = self._data[key]
        self.sources[data.digest] = source
        return data.content, {REFERENCE: data.digest}

    def choose(self, key: str, name: Any, table: Choices, config: Config) -> Chosen:
        """The function that `key` names. `config` lists the files that a user's function reads."""
        asked = key, name, config.data_files, *config.files_listed_for(key)
        if isinstance(name, Given):
            return self._given_function(key, name, table)
        if asked not in self._choices:
            if name in table or not isinstance(name, str):
                self._choices[asked] = _built_in(name, table)
            else:
                self._choices[asked] = self._users_function(key, name, table, config)
        return self._choices[asked]

    def _given_function(self, key: str, name: Given, table: Choices) -> Chosen:
        """Its digest says nothing of its code, so no result of it may be stored."""
        options, declared, implied, is_wrapped = given_definition(name, name.value, table)
        reference, facts = digest([key, name]), implied | declared
        self.sources[reference] = {"kind": "function", "key": key, "name": name, "facts": facts}
        return Chosen(name, {REFERENCE: reference}, name, options, facts, is_wrapped)

    def _users_function(self, key: str, name: str, table: Choices, config: Config) -> Chosen:
        path, _, function = name.rpartition(":")
        script, store, listed = Path(path), self.forcing.store, config.files_listed_for(key)
        found = function_digest(key, script, function, content_digests(listed))
        options, declared, implied, is_wrapped = read_definition(script, function, table)
        # Its place counts, since a copy of it elsewhere would read the files beside that.
        placed = digest([key, from_here(script), found])
        *earlier, reference = current_digests(store, placed)
        lists_files = config.data_files is False or bool(listed)
        used = dict(recorded(store, reference))
        self.function_warnings += record_warnings(used, name, lists_files)
        self.function_warnings += _list_warnings(config)
        self.sources[reference] = {
            "kind": "function",
            "key": key,
            "name": name,
            "path": path,
            "function": function,
            "data_files": listed,
            "lists_files": lists_files,  # or says that there are none
            "digest": found,  # of what its source and `data_files` say
            "earlier": earlier,  # its references under older code of ours
            "uses": script_uses(script),
            "declared": declared,
            "implied": implied,
        }
        label, facts = f"{script.stem}.{function}", implied | declared
        return Chosen(name, {REFERENCE: reference}, label, options, facts, is_wrapped)

    @property
    def data_sources(self) -> list[FileSource]:
        """Those of the user's data files that have been read."""
        return [json.loads(source) for source in self._data]

    @property
    def read_lines(self) -> list[str]:
        """One line for each of the user's data files that has been read."""
        return list(dict.fromkeys(data.summary for data in self._data.values()))

    @property
    def read_warnings(self) -> list[str]:
        """What makes no sense in the users' data files and functions, each said once."""
        of_data = (text for data in self._data.values() for text in data.warnings)
        return list(dict.fromkeys([*of_data, *self.function_warnings]))
