"""What all scenarios of one plan share."""

import json
import os
from collections.abc import Mapping, Sequence
from inspect import signature
from pathlib import Path
from typing import Any

from cfmimo.model.choices import Choices, facts_of
from cfmimo.pipeline import user_files
from cfmimo.pipeline.code.definitions import read_definition
from cfmimo.pipeline.code.dependencies import current_digests, from_here
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.code.user_code import function_digest, script_uses
from cfmimo.pipeline.planning.store import Forcing
from cfmimo.pipeline.user_data import Source
from cfmimo.stages.declaration import Chosen

# Starting a job costs a laptop time, while a cluster has cores to fill.
_LOCAL_CHUNK, _CLUSTER_CHUNK = 100, 10


def _built_in(setting: Any, table: Choices) -> Chosen:
    name = setting if setting in table else table.default
    options = list(signature(table[name]).parameters.values())[table.arguments :]
    return Chosen(name, setting, name, options, facts_of(table[name]))


class PlanContext:
    def __init__(self, forcing: Forcing | None = None, *, on_cluster: bool = False) -> None:
        self.forcing = forcing or Forcing(Path(os.devnull))
        self.usual_chunk = _CLUSTER_CHUNK if on_cluster else _LOCAL_CHUNK
        self._files: dict[str, user_files.Reading] = {}
        self._choices: dict[tuple[Any, ...], tuple[Chosen, dict[str, Source]]] = {}

    def read(self, source: Mapping[str, Any]) -> tuple[Any, str]:
        """A user's file, read once for the whole plan: its content and its digest."""
        if (key := json.dumps(source)) not in self._files:
            self._files[key] = user_files.read(source)
        return self._files[key][:2]

    def choose(
        self, key: str, name: Any, table: Choices, data_files: Sequence[str] = ()
    ) -> tuple[Chosen, dict[str, Source]]:
        """The function that `key` names, and the `sources` that a node needs for its setting."""
        asked = key, name, tuple(data_files)
        if asked not in self._choices:
            if name in table or not isinstance(name, str):
                self._choices[asked] = _built_in(name, table), {}
            else:
                self._choices[asked] = self._users_function(key, name, table, data_files)
        return self._choices[asked]

    def _users_function(
        self, key: str, name: str, table: Choices, data_files: Sequence[str]
    ) -> tuple[Chosen, dict[str, Source]]:
        path, _, function = name.rpartition(":")
        script = Path(path)
        found = function_digest(key, script, function, data_files)
        options, declared, implied = read_definition(script, function, table)
        # Its place counts, since a copy of it elsewhere would read the files beside that.
        placed = digest([key, from_here(script), found])
        *earlier, reference = current_digests(self.forcing.store, placed)
        source = {
            "kind": "function",
            "key": key,
            "path": path,
            "function": function,
            "data_files": list(data_files),
            "digest": found,  # of what its source and `data_files` say
            "earlier": earlier,  # its references under older code of ours
            "uses": script_uses(script),
            "declared": declared,
            "implied": implied,
        }
        chosen = Chosen(
            name,
            {user_files.REFERENCE: reference},
            f"{script.stem}.{function}",
            options,
            implied | declared,
        )
        return chosen, {reference: source}

    @property
    def data_sources(self) -> list[Source]:
        """Those of the user's data files that have been read."""
        return [json.loads(source) for source in self._files]

    @property
    def read_lines(self) -> list[str]:
        """One line for each of the user's data files that has been read."""
        return list(dict.fromkeys(file.summary for file in self._files.values() if file.summary))

    @property
    def read_warnings(self) -> list[str]:
        """What makes no sense in the data files that have been read, each said once."""
        return list(dict.fromkeys(text for file in self._files.values() for text in file.warnings))
