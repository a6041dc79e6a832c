"""Whether each stored file is current, older or unused under the config and code of a plan."""

import re
from enum import StrEnum
from pathlib import Path

from cfmimo.pipeline.chunks import chunk_layouts
from cfmimo.pipeline.planning.older import OlderResults
from cfmimo.pipeline.planning.plan import Plan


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
