"""What a runner is given."""

import sys
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cfmimo import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "netCDF4", "xarray", "cvxpy")


@cache
def library_versions() -> dict[str, str]:
    installed = {name: version(name) for name in _LIBRARIES}
    return {"cfmimo": __version__, **installed, "python": sys.version.split()[0]}


@dataclass
class Task:
    stage: str
    store: Path
    output: Path  # without its suffix
    inputs: dict[str, str]  # by role, relative to the store
    settings: dict[str, Any]  # with users' files read
    upstream: dict[str, Any]  # likewise, those of the earlier stages that it computes in memory
    record: dict[str, Any]  # what the output says of its origin
    layouts: range
    in_memory: dict[str, list[str]]  # the stages to compute in memory, and what each reads
    chunks: list[list[str]]  # for each point of a table, the names of its files
    notes: list[str] = field(default_factory=list)  # for the log
    warnings: list[str] = field(default_factory=list)  # for the user too

    def file(self, suffix: str) -> Path:
        return self.output.with_name(self.output.name + suffix)

    def attrs(self) -> dict[str, Any]:
        versions = library_versions()
        return {"stage": self.stage, **self.record, "inputs": self.inputs, "versions": versions}
