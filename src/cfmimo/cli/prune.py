"""`cfmimo prune`: stored files that no target of the config uses."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from humanize import naturalsize

from cfmimo.cli.options import config_from
from cfmimo.errors import InputError, explaining
from cfmimo.io.atomic import PARTIAL_SUFFIX
from cfmimo.pipeline.config.study import read_study
from cfmimo.pipeline.datasets.points import study_name
from cfmimo.pipeline.planning.inventory import Inventory, Status, folder_label
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.store import is_stored_name, safe_label, stored_folders
from cfmimo.pipeline.planning.workarounds import is_copy

_GROUPS = {
    Status.UNUSED: ("Unused", "--delete"),
    Status.OLDER: (
        "With these settings, but from older code or before a forced run",
        "--delete --older",
    ),
}


def _check_targets(plan: Plan) -> None:
    """The results of a target that cannot be planned would count as unused, so that stops us.

    A sound study that does not fit this config, and was never delivered, has none.
    """
    if plan.misnamed:
        raise InputError("\n".join(plan.misnamed.values()))
    for name in (name for name in plan.names if name != "studies"):
        try:
            plan.target(name)
        except InputError:
            if name not in plan.studies or (plan.root / f"studies/{name}.csv").exists():
                raise
            read_study(plan.studies[name])  # refuses one that is not sound


def _statuses(plan: Plan) -> dict[Path, Status]:
    """The status of each file that a job has written. Users' own files are left alone."""
    _check_targets(plan)
    inventory = Inventory(plan)
    return {
        file: inventory.file_status(file) if is_stored_name(file) else Status.UNUSED
        for folder in stored_folders(plan.store)
        for file in sorted(folder.iterdir())
        if is_stored_name(file) or file.suffix == PARTIAL_SUFFIX
    }


def _of_former_studies(plan: Plan) -> list[Path]:
    """The files that were delivered for a study that has since been renamed or removed.

    A file counts only if it is the copy of one that is stored under its name. So what a user has
    edited, or saved under another name, stays.
    """
    folders = defaultdict(list)
    for folder in stored_folders(plan.store):
        folders[folder_label(folder)].append(folder)
    found = []
    for file in sorted((plan.root / "studies").glob("*")):
        label = safe_label(file.stem)
        stored = (source for folder in folders[label] for source in folder.iterdir())
        if study_name(file) not in plan.studies and any(is_copy(file, s) for s in stored):
            found.append(file)
    return found


def _with_records(plan: Plan, file: Path) -> list[Path]:
    """The file, and the log and benchmark of the job that wrote it."""
    if not file.is_relative_to(plan.store):
        return [file]
    inside = file.relative_to(plan.store)
    log = plan.root / "logs" / inside.with_suffix(".log")
    return [file, log, plan.root / "benchmarks" / inside.with_suffix(".tsv")]


def _remove(plan: Plan, file: Path) -> None:
    for path in _with_records(plan, file):
        with explaining(f"{path}: cannot be removed"):
            path.unlink(missing_ok=True)
        with suppress(OSError):  # it goes with its last file
            path.parent.rmdir()


def main(configfile: list[Path], config: list[str], delete: bool, older: bool) -> None:
    plan = Plan(config_from(configfile, config))
    if delete and any(Path(".snakemake/locks").glob("*")):
        raise InputError("A run is active here. If none is, clear the lock: cfmimo run --unlock")
    stored, former = _statuses(plan), _of_former_studies(plan)
    statuses = dict.fromkeys(former, Status.UNUSED) | stored
    for name in dict.fromkeys(map(study_name, former)):
        print(f"No study is named {name} any more, so its figure and tables are unused.")
    if not set(statuses.values()) - {Status.CURRENT}:
        print("Nothing to prune.")
    for status, (title, flags) in _GROUPS.items():
        sizes = {file: file.stat().st_size for file in statuses if statuses[file] is status}
        if not sizes:
            continue
        for file, size in sizes.items():
            print(f"{naturalsize(size):>9}  {status:6}  {file}")
        amount = f"{len(sizes)} files, {naturalsize(sum(sizes.values()))}"
        if delete and (older or status is Status.UNUSED):
            for file in sizes:
                _remove(plan, file)
            print(f"Removed {amount}.")
        else:
            print(f"{title}: {amount}. Add {flags} to remove them.")
