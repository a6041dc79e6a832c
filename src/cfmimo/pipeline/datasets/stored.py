"""Some layouts of one stage, in the files that hold them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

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


def _layouts_in(file: Path) -> list[int]:
    with open_lazily(file) as dataset:
        return [int(layout) for layout in dataset["layout"].values]


@dataclass(frozen=True)
class StoredStage:
    files: Mapping[int, Path]  # by layout

    @classmethod
    def in_file(cls, file: Path) -> "StoredStage":
        return cls(dict.fromkeys(_layouts_in(file), file))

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

    @cached_property
    def attrs(self) -> dict[str, Any]:
        return read_attrs(self.first_file)

    @property
    def stage(self) -> str:
        return str(self.attrs["stage"])

    @cached_property
    def history(self) -> History:
        return history_of(self.attrs)

    def joined(self) -> "xr.Dataset":
        """All layouts as one dataset, padded as a single file would be."""
        parts = defaultdict(list)
        for layout, file in self.files.items():
            parts[file].append(layout)
        return join_chunks(parts).sortby("layout") if len(parts) > 1 else join_chunks(parts)

    def each_layout(self) -> Iterator[Arrays]:
        """Each layout's arrays as a job reads them, valid until the next are asked for."""
        for file, group in groupby(self.files, self.files.__getitem__):
            wanted, in_file = set(group), _layouts_in(file)
            with closing(read_layouts([file])) as reader:
                for layout, arrays in zip(in_file, reader, strict=True):
                    if layout in wanted:
                        yield arrays
