"""All jobs of all targets for one config. The workflow's rules look their files up here."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.io.atomic import unwritable_part
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.planning import targets
from cfmimo.pipeline.planning.context import Forcing, PlanContext
from cfmimo.pipeline.planning.store import STAGES, STORE, SUFFIXES, Job, with_needs
from cfmimo.pipeline.shipped import workflow_root as workflow_root  # for study folders

STUDY_FOLDER = Path("config/studies")
_Planner = Callable[[Config, PlanContext], targets.Target]
_FIXED: dict[str, _Planner] = {
    "figures": targets.figures,
    "summary": targets.summary,
    "snapshots": partial(targets.stage, "observations"),
}
# Snakemake cannot take a rule with wildcards for a target, so each stage has one without.
STAGE_TARGETS = {stage: f"all_{stage}" for stage in STAGES}
# Rules, and the words that ./run takes for commands.
_RESERVED = {
    *_FIXED,
    *(SUFFIXES.keys() - STAGES),
    *STAGE_TARGETS.values(),
    *(f"study_{stage}" for stage in STAGES),
    *("studies", "deliver", "stored_result", "out_of_date"),
    *("report", "verify", "benchmark", "test"),
}


def study_rule(name: str) -> str:
    """A study may share its name with a stage, whose rule then keeps that name."""
    return f"study_{name}" if name in STAGES else name


def target_rules(name: str, studies: Collection[str]) -> list[str]:
    """The rules that make all that goes by this name."""
    rules = [STAGE_TARGETS[name]] if name in STAGES else []
    return [*rules, study_rule(name)] if name in studies or not rules else rules


def _study_files() -> list[Path]:
    home = Path() if STUDY_FOLDER.is_dir() else workflow_root()
    files = (home / STUDY_FOLDER).glob("[!.]*")
    return sorted(path for path in files if path.suffix in (".yaml", ".yml"))


def _fault_of_name(name: str, others: Collection[str]) -> str | None:
    if name in _RESERVED or name in others:
        return f"{name} already names a target, a rule or another study"
    if not all(letter.isalnum() or letter in "_-." for letter in name) or name.startswith("-"):
        return "a study's name may hold only letters, digits, _, - and ."
    if name.endswith((".search", ".cdf")):
        return "a study's name cannot end in .search or .cdf, as some of its tables do"
    return None


class Plan:
    """Targets are planned on first use, so that a fault in one study stops only that study."""

    def __init__(self, config: Config) -> None:
        self.config, self.root = config, Path(config.results_dir).expanduser()
        self.store = self.root / STORE
        # The workflow replaces it before it plans a target, once it knows its executor.
        self.context = PlanContext(Forcing(self.store))
        self.jobs: dict[str, Job] = {}  # of the targets that are planned so far
        self.studies: dict[str, Path] = {}
        self.misnamed: dict[str, str] = {}  # what is wrong with each study that is no target
        self._planned: dict[str, targets.Target] = {}
        self._planners: dict[str, _Planner] = {
            **_FIXED,
            **{name: partial(targets.stage, stage) for stage, name in STAGE_TARGETS.items()},
        }
        for path in _study_files():
            if fault := _fault_of_name(path.stem, self.studies):
                self.misnamed[path.stem] = f"{path}: {fault.rstrip('.')}. Rename the file."
            else:
                self.studies[path.stem] = path
                self._planners[path.stem] = partial(targets.study_target, path)

    @property
    def names(self) -> list[str]:
        """The targets, apart from those of single stages."""
        return [*_FIXED, "studies", *self.studies]

    def target(self, name: str) -> targets.Target:
        if name not in self._planned:
            if name == "studies":
                self._planned[name] = self._all_studies()
            else:
                self._planned[name] = self._planners[name](self.config, self.context)
                with_needs(self._planned[name].jobs(), self.jobs)
        return self._planned[name]

    def _all_studies(self) -> targets.Target:
        if self.misnamed:
            raise InputError("\n".join(self.misnamed.values()))
        each = [self.target(name) for name in self.studies]
        return targets.Target(
            {path: node for target in each for path, node in target.delivered.items()},
            cautions=[text for target in each for text in target.cautions],
            withdrawn=[path for target in each for path in target.withdrawn],
        )

    def each_target(self) -> Iterator[targets.Target]:
        """All that can be planned, beginning with those that are."""
        for name in dict.fromkeys([*self._planned, *self._planners]):
            try:
                yield self.target(name)
            except InputError:
                continue  # reported when that target is asked for

    def every_job(self) -> dict[str, Job]:
        """Those of all targets that can be planned, by stem."""
        return with_needs(job for target in self.each_target() for job in target.jobs())

    def job(self, stem: str) -> Job | None:
        """The job of a stored file. Targets are planned only until one needs it."""
        if stem in self.jobs:
            return self.jobs[stem]
        of_each = (with_needs(target.jobs()) for target in self.each_target())
        return next((jobs[stem] for jobs in of_each if stem in jobs), None)

    def source(self, delivered: str) -> Path | None:
        """The stored file that a path under `results_dir` is a copy of."""
        for target in self.each_target():
            if node := target.delivered.get(delivered):
                return self.store / (node.job().stem + Path(delivered).suffix)
        return None

    def check_writable(self) -> None:
        if nearest := unwritable_part(self.root):
            raise InputError(
                f"results_dir = {self.root}: {nearest} is no folder that you can write to."
            )
