"""Rewrites the parts of the docs that come from the code: python docs/generate.py"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import diagram
import yaml
from pydantic.fields import FieldInfo

from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.study import Study
from cfmimo.pipeline.config.validation import leaves
from cfmimo.pipeline.planning.store import STAGES

ROOT = Path(__file__).resolve().parents[1]
PICTURE = ROOT / "docs/pipeline.svg"
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_BOUNDS |= {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _default(field: FieldInfo) -> str:
    return "required" if field.is_required() else f"`{json.dumps(field.default)}`".replace('"', "")


def _meaning(field: FieldInfo) -> str:
    return " ".join(str(field.description).split())


def _allowed(schema: dict[str, Any]) -> Iterator[str]:
    given = [(sign, str(schema[key])) for key, sign in _BOUNDS.items() if key in schema]
    if bounds := [f"{sign} {number.removesuffix('.0')}" for sign, number in given]:
        yield re.sub(r"≥ (\S+) and ≤", r"\1 to", " and ".join(bounds))
    words = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield from (f"`{word}`" for word in words if word is not False)  # its description explains that
    for inner in schema.get("anyOf", [schema["items"]] if "items" in schema else []):
        yield from _allowed(inner)


def _config_rows() -> Iterator[list[str]]:
    whole, reruns = Config.model_json_schema(), {}
    for file in (ROOT / "tests/data/reruns").glob("*.yaml"):
        reruns |= yaml.safe_load(file.read_text("utf-8"))
    for key, field in leaves(Config):
        schema = whole
        for name in key.split("."):
            schema = schema["properties"][name]
            schema = (
                whole["$defs"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
            )
        declared = reruns[key]
        notes = [declared["note"]] if "note" in declared else []
        first = ", ".join([*declared["first"], *notes]) or "nothing"
        allowed = ", ".join(dict.fromkeys(_allowed(schema)))
        meaning = _meaning(field) + (f"<br>Allowed: {allowed}" if allowed else "")
        yield [f"`{key}`", _default(field), meaning, first]


def _config_tables() -> str:
    """One table for each section, so that each has a heading to link to."""
    sections = defaultdict(list)
    for row in _config_rows():
        section, dot, _ = row[0].strip("`").partition(".")
        sections[f"`{section}`" if dot else "General"].append(row)
    header = ["Key", "Default", "Meaning", "Reruns from"]
    return "".join(f"### {name}\n\n{_table(header, rows)}\n" for name, rows in sections.items())


def _variables(stage: str) -> Iterator[list[str]]:
    shared = STAGES["scattering"].VARIABLES if stage == "past_scattering" else {}
    if shared:
        yield ["those of `scattering`", "", "at the UEs' earlier positions"]
    for name, variable in STAGES[stage].VARIABLES.items():
        units = "" if variable.units == "1" else f" ({variable.units})"
        if name not in shared:
            yield [f"`{name}`", ", ".join(variable.dims), variable.long_name + units]


def _variable_rows(stages: Iterable[str]) -> Iterator[list[str]]:
    for stage in stages:
        for index, row in enumerate(_variables(stage)):
            yield ["" if index else f"**{stage}**", *row]


def generated() -> dict[Path, str]:
    """What each page should hold."""
    stages = [name for name in diagram.read_rules(ROOT) if name in STAGES]
    study_rows = ([f"`{key}`", _default(field), _meaning(field)] for key, field in leaves(Study))
    tables = {
        "configuration": _config_tables(),
        "datasets": _table(
            ["Stage", "Variable", "Dimensions after `layout`", "Meaning"], _variable_rows(stages)
        ),
        "studies": _table(["Key", "Default", "Meaning"], study_rows),
    }
    files = {}
    for page, table in tables.items():
        path = ROOT / f"docs/{page}.md"
        before, _, after = re.split(r"<!-- (?:begin|end) generated -->\n", path.read_text("utf-8"))
        marked = f"<!-- begin generated -->\n\n{table.rstrip()}\n\n<!-- end generated -->\n"
        files[path] = before + marked + after
    return files


if __name__ == "__main__":
    for file, text in generated().items():
        file.write_text(text, "utf-8")
    graph = diagram.graph(diagram.read_rules(ROOT))
    if not (PICTURE.exists() and diagram.stamp(graph) in PICTURE.read_text("utf-8")):
        PICTURE.write_text(diagram.drawn(graph), "utf-8")  # needs Graphviz
