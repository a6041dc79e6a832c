"""Reading settings from YAML as their author meant them, or refusing with the line and cause."""

import json
import re
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from cfmimo.errors import InputError

_LARGEST_BYTES = 2**20
_MOST_REPEATED = 100_000  # characters that all aliases together may stand for
_DEEPEST = 40
# What PyYAML's constructors raise, as for `!!int x`.
_MISFITS = (ValueError, TypeError, LookupError, AttributeError, OverflowError)
_TAG = "tag:yaml.org,2002:"
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_LINE_END = re.compile(r"\r*\n|\r")
_INVISIBLE = re.compile("[\x00\x1a\ufeff\u200b]")
_KEY = re.compile(r"[A-Za-z_][\w-]*\w(\.[^.]+)*")


def _keep_word(node: yaml.Node) -> None:
    """YAML 1.1 takes on, off, yes and no for booleans."""
    if node.tag == f"{_TAG}bool" and node.value.lower() not in ("true", "false"):
        node.tag = f"{_TAG}str"


class _TooLargeError(yaml.MarkedYAMLError):
    def __init__(self, problem: str, where: Any) -> None:
        super().__init__(problem=problem, problem_mark=where)


class _Extent(NamedTuple):
    """Of a value, with its aliases written out."""

    characters: int
    depth: int


class _BoundedLoader(yaml.SafeLoader):
    """Refuses a short text that stands for a huge value, before anything builds or walks it."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._extents: dict[yaml.Node, _Extent] = {}
        self._repeated = self._depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        self._depth += 1
        self._check_depth(self._depth, event)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(event, yaml.AliasEvent):
            self._count_alias(node, event)
        else:
            self._extents[node] = self._extent_of(node)
        return node

    def _extent_of(self, node: yaml.Node) -> _Extent:
        if isinstance(node, yaml.ScalarNode):
            return _Extent(len(node.value) + 1, 1)
        members = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        extents = [self._extents[member] for member in members]
        depth = max((extent.depth for extent in extents), default=0)
        return _Extent(sum(extent.characters for extent in extents) + 1, depth + 1)

    def _count_alias(self, node: yaml.Node, alias: yaml.AliasEvent) -> None:
        if node not in self._extents:  # its end has not been read yet
            problem = f"&{alias.anchor} holds itself"
            raise _TooLargeError(problem, alias.start_mark)
        self._check_depth(self._depth + self._extents[node].depth, alias)
        self._repeated += self._extents[node].characters
        if self._repeated > _MOST_REPEATED:
            problem = (
                f"aliases such as *{alias.anchor} expand to over {_MOST_REPEATED} characters, "
                "which is too large for settings"
            )
            raise _TooLargeError(problem, alias.start_mark)

    def _check_depth(self, depth: int, event: yaml.Event) -> None:
        if depth > _DEEPEST:
            problem = f"nested too deeply, by over {_DEEPEST} levels"
            raise _TooLargeError(problem, event.start_mark)


class _StrictLoader(_BoundedLoader):
    is_file = True

    def construct_document(self, node: yaml.Node) -> Any:
        # No setting outside a section is a boolean, but a study's `baseline` names a label.
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if self.is_file and "." not in key.value:
                _keep_word(value)
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                _keep_word(key)
                if (name := self.construct_object(key)) in seen:
                    problem = f"the key {key.value} appears twice. Keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(name)
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        if _UNDECODED in (value := super().construct_scalar(node)):
            problem = "this line is in an older code page. Save it as UTF-8"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return value

    def construct_yaml_int(self, node: yaml.ScalarNode) -> Any:
        # YAML 1.1 reads 010 as 8 and 1:30 as 90.
        if node.value.lstrip("+-").isdigit():
            return int(node.value)
        return node.value if ":" in node.value else super().construct_yaml_int(node)


_StrictLoader.add_constructor(f"{_TAG}int", _StrictLoader.construct_yaml_int)
for _kind in ("timestamp", "value", "binary"):  # a date, a lone =, and bytes stay text
    _StrictLoader.add_constructor(_TAG + _kind, _StrictLoader.construct_scalar)
# YAML 1.1 reads 1e-3 and -.5 as text.
_StrictLoader.add_implicit_resolver(
    f"{_TAG}float",
    re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)[eE]([-+]\d{1,3}|\d{1,2})|\.\d+)$"),
    list("-+.0123456789"),
)


class _ValueLoader(_StrictLoader):
    is_file = False


def _text(path: Path) -> str:
    try:
        if path.is_fifo():
            raise InputError(
                f"{path}: is a pipe, and settings are read more than once. Use a file."
            )
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(raw) > _LARGEST_BYTES:
        raise InputError(f"{path}: over 1 MiB, which is too large for settings.")
    # Bytes of an older code page do no harm in a comment, so they are refused only in a value.
    text = raw.decode(json.detect_encoding(raw), "replace")
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    return _LINE_END.sub("\n", _INVISIBLE.sub("", text))


def read_yaml(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        content = yaml.load(text, _StrictLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{path}{line}: broken YAML: {error.problem}.{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not readable text. Save it as UTF-8.") from None
    except _MISFITS:
        raise InputError(f"{path}: broken YAML: a value does not fit its type.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: must hold `key: value` lines, with a space after each colon.")
    return content or {}


def read_entry(entry: str) -> dict[str, Any]:
    """One KEY=VALUE of --config. The key may be dotted, and the value is YAML."""
    key, equals, value = entry.partition("=")
    if not equals or not _KEY.fullmatch(key):
        raise InputError(f"--config {entry}: write it as KEY=VALUE, such as subspace.tol=1e-3.")
    try:
        return {key: yaml.load(value, _ValueLoader)}
    except _TooLargeError as error:
        raise InputError(f"--config {key}: {error.problem}.") from None
    except (yaml.YAMLError, *_MISFITS):
        return {key: value}
