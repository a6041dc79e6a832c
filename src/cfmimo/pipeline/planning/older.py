"""Finding the results that other code made with the same settings."""

import json
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.netcdf import read_attrs
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.code.user_code import format_1_digest
from cfmimo.pipeline.planning.store import Node
from cfmimo.pipeline.user_files import REFERENCE, Source, with_references


def _searches(node: Node) -> Iterator[Node]:
    for earlier in node.inputs.values():
        yield from [earlier] if earlier.stage == "search" else _searches(earlier)


def _references_in_releases(reference: str, source: Source) -> set[str]:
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
