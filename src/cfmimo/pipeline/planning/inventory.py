"""Which stored results are current, which are older with the same settings, and which unused."""

import json
import re
from collections.abc import Iterator, Mapping
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.netcdf import read_attrs
from cfmimo.pipeline.chunks import chunk_layouts
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.code.user_code import format_1_digest
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.store import Node
from cfmimo.pipeline.user_files import REFERENCE, FileSource, with_references


def _searches(node: Node) -> Iterator[Node]:
    for earlier in node.inputs.values():
        yield from [earlier] if earlier.stage == "search" else _searches(earlier)


def _references_in_releases(reference: str, source: FileSource) -> set[str]:
    """The digests by which today's code and each release refer to a user's file."""
    if source["kind"] != "function":
        return {reference}
    found = {reference, *source["earlier"], source["digest"]}
    if not source["data_files"]:
        found.add(format_1_digest(Path(source["path"]), source["function"]))
    return found


def _settings_digests(node: Node) -> set[str]:
    """Digests of a node's seed and settings, as each release would have stored them."""
    settings, files, found = [node.seed, node.settings, node.upstream], node.user_files, set()
    for digests in product(*map(_references_in_releases, files, files.values())):
        stored = {today: {REFERENCE: then} for today, then in zip(files, digests, strict=True)}
        found.add(digest(with_references(settings, stored.__getitem__)))
    return found


class OlderResults:
    """Reads what each stored file says of its origin, once."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._attrs: dict[Path, Mapping[str, Any]] = {}
        self._by_stage: dict[str, dict[str, list[Path]]] = {}

    def _origin(self, folder: Path) -> Mapping[str, Any]:
        if folder not in self._attrs:
            self._attrs[folder] = {}
            for file in sorted(folder.glob("[!.]*.nc")):
                try:
                    attrs = read_attrs(file)
                    asked = [json.loads(attrs[name]) for name in ("settings", "upstream")]
                    self._attrs[folder] = {
                        "settings": digest([int(attrs["seed"]), *asked]),
                        "inputs": json.loads(attrs["inputs"]),
                        "written": file.stat().st_mtime,
                    }
                    break
                except (InputError, KeyError, ValueError):
                    continue
        return self._attrs[folder]

    def _search_digests(self, folder: Path) -> Iterator[str | None]:
        for role, file in self._origin(folder).get("inputs", {}).items():
            earlier = (self._store / file).parent
            if role == "search":
                yield self._origin(earlier).get("settings")
            else:
                yield from self._search_digests(earlier)

    def folders(self, node: Node) -> list[Path]:
        """Those with the node's seed and settings, and not its own. The latest comes first."""
        if node.stage not in self._by_stage:
            by_settings = self._by_stage[node.stage] = {}
            for folder in sorted((self._store / node.stage).glob("*")):
                by_settings.setdefault(self._origin(folder).get("settings", ""), []).append(folder)
        by_settings = self._by_stage[node.stage]
        alike = (folder for key in _settings_digests(node) for folder in by_settings.get(key, []))
        found = [folder for folder in alike if folder != self._store / node.folder]
        # `best` is the same setting under any search, so those must be alike too.
        if search := next(_searches(node), None):
            found = [f for f in found if _settings_digests(search) & set(self._search_digests(f))]
        return sorted(found, key=lambda folder: -self._origin(folder)["written"])


class Status(StrEnum):
    CURRENT = "current"  # a target uses it
    OLDER = "older"  # it has a target's settings, but other code made it, or it was forced since
    UNUSED = "unused"


def folder_label(folder: Path) -> str:
    """The readable part of a stored folder's name."""
    return re.sub(r"(_forced\d+)?-[0-9a-f]{12}$", "", folder.name)


class Inventory:
    def __init__(self, plan: Plan) -> None:
        jobs = plan.every_job().values()
        nodes = {plan.store / job.node.folder: job.node for job in jobs}
        older = OlderResults(plan.store)
        self._current_folders = set(nodes)
        self._older_folders = {
            other
            for folder, node in nodes.items()
            for other in older.folders(node)
            # A table with these settings under another name is that of a renamed study.
            if node.stage != "table" or folder_label(other) == folder_label(folder)
        }
        self._used_files = {plan.store / file for job in jobs for file in job.files()}
        self._layouts_to_copy = {
            (file.parent, layout)
            for file in self._used_files
            if not file.exists()
            for layout in chunk_layouts(file.name)
        }

    def folder_status(self, folder: Path) -> Status:
        if folder in self._current_folders:
            return Status.CURRENT
        return Status.OLDER if folder in self._older_folders else Status.UNUSED

    def file_status(self, file: Path) -> Status:
        """A chunk of another size is current while a planned chunk has yet to copy from it."""
        status = self.folder_status(file.parent)
        if status is not Status.CURRENT or file in self._used_files:
            return status
        layouts = chunk_layouts(file.name)
        is_needed = any((file.parent, layout) in self._layouts_to_copy for layout in layouts)
        return Status.CURRENT if is_needed else Status.UNUSED
