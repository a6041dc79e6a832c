"""What a runner is given."""

import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cfmimo import __version__
from cfmimo.io.variables import Arrays
from cfmimo.pipeline.user_files import UserFiles

_LIBRARIES = ("numpy", "scipy", "numba", "netCDF4", "xarray", "cvxpy")


@cache
def library_versions() -> dict[str, str]:
    installed = {name: version(name) for name in _LIBRARIES}
    return {"cfmimo": __version__, **installed, "python": sys.version.split()[0]}


class Task:
    """One job, from the description that `Job.settings` gives, with the users' files loaded."""

    def __init__(self, job: dict[str, Any]) -> None:
        self.job, self.files = job, UserFiles(job["sources"], job["seed"])
        self.stage, self.seed, self.layouts = job["stage"], job["seed"], range(*job["layouts"])
        self.store = Path(job["store"])
        self.output = self.store / job["output"]  # without its suffix
        self.inputs = {role: self.store / path for role, path in job["inputs"].items()}
        self.settings = self.files.resolved(job["settings"])
        self.reads = job["reads"]
        self.in_memory = job["in_memory"]  # the stages to compute in memory, and what each reads
        self.upstream = self.files.resolved({n: job["upstream"].get(n) for n in self.in_memory})
        self.chunks = job["chunks"]  # for each point of a table, the names of its files
        self.notes: list[str] = []  # for the log
        self.warnings: list[str] = []  # for the user too
        self._problems = self._missed = 0

    def noted(self, arrays: Arrays) -> Arrays:
        """A layout's arrays without their warning, which is kept. Its problems are counted."""
        if "missed" in arrays:
            self._problems += len(arrays["missed"])
            self._missed += int(arrays["missed"].sum())
        if (text := arrays.get("warning")) and text not in self.warnings:
            self.warnings.append(text)
        return {name: values for name, values in arrays.items() if name != "warning"}

    def tell_missed(self) -> None:
        if self._problems:
            messages = self.warnings if self._missed else self.notes
            messages.append(f"{self._missed} of {self._problems} problems missed their gap")

    def file(self, suffix: str) -> Path:
        return self.output.with_name(self.output.name + suffix)

    def attrs(self) -> dict[str, Any]:
        """What the output says of how it was made."""
        job = self.job
        attrs = {name: job[name] for name in ("stage", "seed", "settings", "upstream", "code")}
        sources = (source for source in job["sources"].values() if source["kind"] == "function")
        if functions := {source["key"]: source["name"] for source in sources}:
            attrs["user_functions"] = functions
        return attrs | {"inputs": job["inputs"], "versions": library_versions()}
