"""The stages that there are: every module of `cfmimo.stages` that declares what it reads."""

from graphlib import TopologicalSorter
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType

from cfmimo import stages
from cfmimo.io.checksums import CHECKSUMS


def _declared() -> dict[str, ModuleType]:
    names = sorted(module.name for module in iter_modules(stages.__path__))
    modules = {name: import_module(f"{stages.__name__}.{name}") for name in names}
    reads = {name: module.READS for name, module in modules.items() if hasattr(module, "READS")}
    return {name: modules[name] for name in TopologicalSorter(reads).static_order()}


# Each comes after those that it reads.
STAGES = _declared()
# The files of each rule's jobs.
SUFFIXES = dict.fromkeys((*STAGES, "search"), (".nc",)) | {
    "table": (".nc", ".csv", CHECKSUMS),
    "plot": (".pdf", ".png", CHECKSUMS),
    "page": (".html", CHECKSUMS),
    "latex_table": (".tex", CHECKSUMS),
}


def is_stored(stage: str) -> bool:
    return stage not in STAGES or getattr(STAGES[stage], "STORED", True)
