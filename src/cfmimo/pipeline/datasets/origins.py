"""Finding the other stages of the layouts that a stored result belongs to."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.netcdf import read_attrs
from cfmimo.pipeline.chunks import stored_layouts
from cfmimo.pipeline.datasets.stored import StoredStage


class NotFoundError(InputError):
    """What a result was made from is not at hand."""


class Origin:
    """What the store around a result says of it. The result may also lie outside any store."""

    def __init__(self, result: StoredStage) -> None:
        self._result = result
        self._store = result.first_file.resolve().parent.parent.parent

    def stage(self, name: str) -> StoredStage:
        """The same layouts of another stage."""
        if name == self._result.stage:
            return self._result
        for folder in self._input_folders(self._result.attrs, name):
            if found := StoredStage.in_folder(folder, self._result.files):
                return found
        return self.unrecorded(name)

    def of_source(self) -> dict[str, Any]:
        """The keywords of `channel_source` that the result was made with."""
        if "samples" in self._result.history[self._result.stage]:
            raise NotFoundError(
                "the file of channel.samples, which only the config names. Use `load_stage`"
            )
        return {}

    def _input_folders(self, attrs: dict[str, Any], name: str) -> Iterator[Path]:
        """The folders of that stage which were read, directly or not, to make a file."""
        inputs = json.loads(attrs["inputs"])
        folders = {role: (self._store / file).parent for role, file in inputs.items()}
        if name in folders:
            yield folders[name]
        for folder in folders.values():
            if chunk := next(iter(stored_layouts(folder).values()), None):
                yield from self._input_folders(read_attrs(chunk), name)

    def unrecorded(self, name: str) -> StoredStage:
        """A stage that the result does not lead to, if the store leaves no doubt about it.

        Directions do not depend on the gains, so one `scattering` may serve several SNRs.
        """
        fitting = list(self._fitting(name))
        if not fitting:
            raise NotFoundError(
                f"its {name} dataset, which is not stored beside it. Use it where the workflow "
                "stored it, or use `load_stage`"
            )
        if any(other.history != fitting[0].history for other in fitting):
            folders = ", ".join(other.first_file.parent.name for other in fitting)
            raise NotFoundError(
                f"its {name} dataset, and several fit it ({folders}). Use `load_stage`, whose "
                "config says which"
            )
        return max(fitting, key=lambda stored: stored.first_file.stat().st_mtime)

    def _fitting(self, name: str) -> Iterator[StoredStage]:
        """Those with the result's seed, and its settings in every stage that both record."""
        ours = self._result
        for folder in sorted((self._store / name).glob("*")):
            with suppress(InputError):  # a damaged result of another config is no concern here
                other = StoredStage.in_folder(folder, ours.files)
                if other and other.attrs["seed"] == ours.attrs["seed"]:
                    shared = other.history.keys() & ours.history.keys()
                    if all(other.history[stage] == ours.history[stage] for stage in shared):
                        yield other
