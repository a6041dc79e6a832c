"""`cfmimo ls`: the stored datasets by stage, or by the points of a study."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from humanize import naturalsize

from cfmimo.cli.options import config_from
from cfmimo.errors import InputError
from cfmimo.io.checksums import CHECKSUMS
from cfmimo.io.netcdf import read_attrs
from cfmimo.pipeline.config.reading import flattened
from cfmimo.pipeline.datasets.points import planned_sweep
from cfmimo.pipeline.datasets.stored import StoredStage, history_of
from cfmimo.pipeline.planning.inventory import Inventory, OlderResults, Status, folder_label
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.store import STAGES, Node, stored_folders, with_needs
from cfmimo.pipeline.user_files import REFERENCE

# By the stage that each belongs to, and then by its dotted key.
Settings = dict[str, dict[str, Any]]
_DIGEST_LETTERS = 8


def _recorded(folder: Path) -> Settings:
    """What a folder's files say that they were made with. A picture says nothing."""
    stage, file = folder.parent.name, min(folder.glob("[!.]*.nc"), default=None)
    if file is None:
        return {}
    attrs = read_attrs(file)
    own = json.loads(attrs["settings"])
    if stage == "table":  # one point's settings tell it from the same table under another config
        found: Settings = {}
        for name in own["points"][0]["folders"].values():
            found |= _recorded(folder.parents[1] / name)
        return found
    history = history_of(attrs) if stage in STAGES else {**own.pop("stages"), stage: own}
    found = {name: flattened(settings) for name, settings in history.items()}
    found[stage] |= {name: value for name, value in attrs.items() if name.startswith("best_")}
    return {"": {"seed": attrs["seed"]}, **found}


def _differing_keys(results: Collection[Settings]) -> set[tuple[str, str]]:
    """Each is compared among the results that went through its stage. A default is not stored."""
    keys = {(stage, key) for result in results for stage in result for key in result[stage]}
    return {
        (stage, key)
        for stage, key in keys
        if len({str(result[stage].get(key)) for result in results if stage in result}) > 1
    }


def _words(settings: Mapping[tuple[str, str], Any], own_stage: str) -> str:
    words: dict[tuple[str, str], str] = {}
    for (stage, key), value in settings.items():
        if key.endswith(f".{REFERENCE}"):
            key, value = key.removesuffix(f".{REFERENCE}"), f"#{value[:_DIGEST_LETTERS]}"
        name = key if stage in ("", own_stage) else f"{stage}.{key}"
        # Several stages may take the same setting, such as `antennas`.
        words.setdefault((key, str(value)), f"{name}={value}".replace(", ", ","))
    return " ".join(words.values())


def _shared_and_differing(folders: Sequence[Path]) -> tuple[str, dict[Path, str]]:
    """The stage's own settings that all folders share, and for each those in which it differs.

    These include the settings of earlier stages. Tables are compared with those of their name.
    """
    own_stage = folders[0].parent.name
    rows = dict.fromkeys(folders, "")
    groups: dict[str, dict[Path, Settings]] = defaultdict(dict)
    for folder in folders:
        try:
            groups[folder_label(folder) if own_stage == "table" else ""][folder] = _recorded(folder)
        except InputError as error:
            rows[folder] = str(error)
    shared: dict[tuple[str, str], Any] = {}
    for group in groups.values():
        differing = _differing_keys(group.values())
        for folder, settings in group.items():
            flat = {(stage, key): v for stage in settings for key, v in settings[stage].items()}
            rows[folder] = _words({key: flat[key] for key in flat if key in differing}, own_stage)
            own = (key for key in flat if key[0] in ("", own_stage))
            shared |= {key: flat[key] for key in own if key not in differing}
    return "" if own_stage == "table" else _words(shared, own_stage), rows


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
        shared, differing = _shared_and_differing(list(group))
        print(f"{stage_folder}/  {shared}".rstrip())
        for folder, settings in differing.items():
            size, status = naturalsize(_size(folder)), inventory.folder_status(folder)
            names = (file.name for file in _files(folder) if file.suffix != CHECKSUMS)
            parts = ",".join(name.removeprefix("layouts_").removesuffix(".nc") for name in names)
            print(f"  {size:>9}  {status:7}  {folder.name}  [{parts}]  {settings}".rstrip())
    print(f"{naturalsize(sum(map(_size, folders)))} in {plan.store}")


def _place(plan: Plan, older: OlderResults, node: Node, layouts: int) -> tuple[str, Path]:
    """The status and the folder of the result that `load_stage` would give."""

    def is_complete(folder: Path) -> bool:
        if node.stage not in STAGES:
            return bool(_files(folder))
        return StoredStage.in_folder(folder, range(layouts)) is not None

    current = plan.store / node.folder
    if is_complete(current):
        return Status.CURRENT, current
    folder = next(filter(is_complete, older.folders(node)), None)
    return (Status.OLDER, folder) if folder else ("missing", current)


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
