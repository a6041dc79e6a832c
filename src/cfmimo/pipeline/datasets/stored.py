"""Some layouts of one stage in their files, and the other stages of those layouts."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfmimo.errors import InputError
from cfmimo.io.netcdf import join_chunks, open_lazily, read_attrs, read_layouts
from cfmimo.io.variables import Arrays
from cfmimo.pipeline.chunks import stored_layouts

if TYPE_CHECKING:
    import xarray as xr

# The settings of a stage and of all stages before it, by stage.
History = Mapping[str, Mapping[str, Any]]


def history_of(attrs: Mapping[str, Any]) -> History:
    """The history that a stage's file records in its attributes."""
    return {**json.loads(attrs["upstream"]), attrs["stage"]: json.loads(attrs["settings"])}


class StageResult(ABC):
    """Some layouts of one stage."""

    layouts: Collection[int]

    @cached_property
    @abstractmethod
    def attrs(self) -> dict[str, Any]: ...

    @abstractmethod
    def joined(self) -> "xr.Dataset":
        """All layouts as one dataset, padded as a single file would be."""

    @abstractmethod
    def each_layout(self) -> Iterator[Arrays]:
        """Each layout's arrays as a job reads them, valid until the next are asked for."""

    @property
    def stage(self) -> str:
        return str(self.attrs["stage"])

    @cached_property
    def history(self) -> History:
        return history_of(self.attrs)

    @property
    def sounded_stage(self) -> str:
        """The stage with the directions that the SRS came from."""
        return "past_scattering" if "past_scattering" in self.history else "scattering"


class StoredStage(StageResult):
    def __init__(self, files: Mapping[int, Path]) -> None:
        self.files, self.layouts = files, list(files)

    @classmethod
    def in_file(cls, file: Path) -> "StoredStage":
        with open_lazily(file) as dataset:
            return cls(dict.fromkeys(dataset["layout"].values.tolist(), file))

    @classmethod
    def in_folder(cls, folder: Path, layouts: Iterable[int]) -> "StoredStage | None":
        """These layouts, from whichever chunks hold them. None if the folder lacks one."""
        stored, wanted = stored_layouts(folder), list(layouts)
        if not all(layout in stored for layout in wanted):
            return None
        return cls({layout: stored[layout] for layout in wanted})

    @property
    def first_file(self) -> Path:
        return next(iter(self.files.values()))

    @property
    def origin(self) -> "Origin":
        return Origin(self, self.first_file.resolve().parent.parent.parent)

    @cached_property
    def attrs(self) -> dict[str, Any]:
        return read_attrs(self.first_file)

    def joined(self) -> "xr.Dataset":
        parts = defaultdict(list)
        for layout, file in self.files.items():
            parts[file].append(layout)
        return join_chunks(parts).sortby("layout") if len(parts) > 1 else join_chunks(parts)

    def each_layout(self) -> Iterator[Arrays]:
        for file, group in groupby(self.files, self.files.__getitem__):
            yield from read_layouts([file], set(group))


class NotFoundError(InputError):
    """What a result was made from is not at hand."""


class Origin:
    """What the store around a result says of it. The result may also lie outside any store."""

    block_symbols: int | None = None  # rates do not depend on T, so no file records it

    def __init__(self, result: StageResult, store: Path) -> None:
        self._result, self._store = result, store

    def stage(self, name: str) -> StageResult:
        """The same layouts of another stage."""
        if name == self._result.stage:
            return self._result
        for folder in self._input_folders(self._result.attrs, name):
            if found := StoredStage.in_folder(folder, self._result.layouts):
                return found
        return self.unrecorded(name)

    def of_source(self) -> dict[str, Any]:
        """The keywords of `channel_source` that the result was made with."""
        settings = self._result.history[self._result.stage]
        if "samples" in settings:
            raise NotFoundError(
                "the file of channel.samples, which only the config names. Use `load_stage`"
            )
        return {"phase": settings.get("phase", "random")}

    def _input_folders(self, attrs: dict[str, Any], name: str) -> Iterator[Path]:
        """The folders of that stage which were read, directly or not, to make a file."""
        inputs = json.loads(attrs["inputs"])
        folders = {role: (self._store / file).parent for role, file in inputs.items()}
        if name in folders:
            yield folders[name]
        for folder in folders.values():
            if chunk := next(iter(stored_layouts(folder).values()), None):
                yield from self._input_folders(read_attrs(chunk), name)

    def unrecorded(self, name: str) -> StageResult:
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
                other = StoredStage.in_folder(folder, ours.layouts)
                if other and other.attrs["seed"] == ours.attrs["seed"]:
                    shared = other.history.keys() & ours.history.keys()
                    if all(other.history[stage] == ours.history[stage] for stage in shared):
                        yield other
