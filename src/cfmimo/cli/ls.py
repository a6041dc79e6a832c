"""`cfmimo ls`: the stored datasets by stage, or by the points of a study."""

from itertools import groupby
from pathlib import Path

from cfmimo.cli.ls_settings import shared_and_differing
from cfmimo.cli.options import config_from, readable_size
from cfmimo.io.checksums import CHECKSUMS
from cfmimo.pipeline.datasets.points import planned_sweep
from cfmimo.pipeline.datasets.stored import StoredStage
from cfmimo.pipeline.planning.inventory import Inventory, Status
from cfmimo.pipeline.planning.older import OlderResults
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.stages import STAGES
from cfmimo.pipeline.planning.store import Node, stored_folders, with_needs


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*"))


def _size(folder: Path) -> int:
    return sum(file.stat().st_size for file in _files(folder))


def _list_store(plan: Plan) -> None:
    folders = [folder for folder in stored_folders(plan.store) if _files(folder)]
    if not folders:
        print(f"Nothing is stored in {plan.store}.")
        return
    inventory = Inventory(plan)
    for stage_folder, group in groupby(folders, lambda folder: folder.parent):
        shared, differing = shared_and_differing(list(group))
        print(f"{stage_folder}/  {shared}".rstrip())
        for folder, settings in differing.items():
            size, status = readable_size(_size(folder)), inventory.folder_status(folder)
            names = (file.name for file in _files(folder) if file.suffix != CHECKSUMS)
            parts = ",".join(name.removeprefix("layouts_").removesuffix(".nc") for name in names)
            print(f"  {size:>9}  {status:7}  {folder.name}  [{parts}]  {settings}".rstrip())
    print(f"{readable_size(sum(map(_size, folders)))} in {plan.store}")


def _is_complete(folder: Path, node: Node, layouts: int) -> bool:
    if node.stage not in STAGES:
        return bool(_files(folder))
    return StoredStage.in_folder(folder, range(layouts)) is not None


def _place(plan: Plan, older: OlderResults, node: Node, layouts: int) -> tuple[str, Path]:
    """The status and the folder of the result that `load_stage` would give."""
    current = plan.store / node.folder
    if _is_complete(current, node, layouts):
        return Status.CURRENT, current
    for folder in older.folders(node):
        if _is_complete(folder, node, layouts):
            return Status.OLDER, folder
    return "missing", current


def _list_points(plan: Plan, name: str) -> None:
    sweep, older = planned_sweep(plan, name), OlderResults(plan.store)
    statuses = set()
    for point in sweep.points:
        print(f"point={dict(point.labels)!r}")
        nodes = {job.node.folder: job.node for job in with_needs(point.jobs()).values()}
        for node in nodes.values():
            status, folder = _place(plan, older, node, point.scenario.config.layouts)
            statuses.add(status)
            print(f"  {status:7}  {folder}")
    if statuses != {Status.CURRENT}:
        print(f"`cfmimo run {sweep.target}` with this config makes those that are not current.")
    print(f"In Python: cfmimo.load_stage(STAGE, study={name!r}, point=POINT, tidy=True)")


def main(study: str | None, configfile: list[Path], config: list[str]) -> None:
    plan = Plan(config_from(configfile, config))
    if study is None:
        _list_store(plan)
    else:
        _list_points(plan, study)
