"""Settings as YAML: read as their author meant them, or refused with the line and cause."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from cfmimo.errors import InputError, explaining
from cfmimo.io.text import without_controls

_LARGEST_BYTES = 2**20
_MOST_REPEATED = 100_000  # characters that all aliases together may stand for
_DEEPEST = 40
_TOO_DEEP = f"a value holds itself or is nested too deeply, by over {_DEEPEST} levels"
# What PyYAML's constructors raise, as for `!!int x`.
_MISFITS = (ValueError, TypeError, LookupError, AttributeError, OverflowError)
_TAG = "tag:yaml.org,2002:"
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_KEY = re.compile(r"[A-Za-z_][\w-]*\w(\.[^.]+)*")


class _TooLargeError(yaml.MarkedYAMLError):
    pass


def _keep_word(node: yaml.Node) -> None:
    """YAML 1.1 takes on, off, yes and no for booleans."""
    if node.tag == f"{_TAG}bool" and node.value.lower() not in ("true", "false"):
        node.tag = f"{_TAG}str"


def _written_out(node: yaml.Node, depth: int = 1) -> Iterator[yaml.Node]:
    """The node and all within it, as often as aliases repeat them."""
    if depth > _DEEPEST:
        raise _TooLargeError(problem=_TOO_DEEP, problem_mark=node.start_mark)
    yield node
    if isinstance(node, yaml.CollectionNode):
        for member in chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value:
            yield from _written_out(member, depth + 1)


def _check_size(document: yaml.Node) -> None:
    """Refuse a short text that stands for a huge value, before anything builds that."""
    seen, repeated = set(), 0
    for node in _written_out(document):
        if node in seen:
            repeated += len(node.value) + 1 if isinstance(node, yaml.ScalarNode) else 1
        if repeated > _MOST_REPEATED:
            problem = f"aliases expand to over {_MOST_REPEATED} characters, too many for settings"
            raise _TooLargeError(problem=problem, problem_mark=node.start_mark)
        seen.add(node)


class _Loader(yaml.SafeLoader):
    """Released settings follow neither YAML 1.1 nor 1.2 throughout, so no stock loader fits."""

    def construct_document(self, node: yaml.Node) -> Any:
        _check_size(node)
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


class _FileLoader(_Loader):
    def construct_document(self, node: yaml.Node) -> Any:
        # No setting outside a section is a boolean, but a study's `baseline` names a label.
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if "." not in key.value:
                    _keep_word(value)
        return super().construct_document(node)


class _Dumper(yaml.SafeDumper):
    pass


_Loader.add_constructor(f"{_TAG}int", _Loader.construct_yaml_int)
for _kind in ("timestamp", "value", "binary"):  # a date, a lone =, and bytes stay text
    _Loader.add_constructor(_TAG + _kind, _Loader.construct_scalar)
# YAML 1.1 reads 1e-3 and -.5 as text. We read numbers, so such a text is written in quotes.
_FLOAT = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)[eE]([-+]\d{1,3}|\d{1,2})|\.\d+)$")
yaml.add_implicit_resolver(f"{_TAG}float", _FLOAT, list("-+.0123456789"), _Loader, _Dumper)


def as_yaml(settings: Any, **style: Any) -> str:
    """Text from which `read_yaml` gets the same settings. `style` is for `yaml.dump`."""
    return yaml.dump(settings, Dumper=_Dumper, sort_keys=False, **style)


def _text(path: Path) -> str:
    with explaining(f"{path}: cannot be read"):
        if path.is_fifo():
            raise InputError(
                f"{path}: is a pipe, and settings are read more than once. Use a file."
            )
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
    if len(raw) > _LARGEST_BYTES:
        raise InputError(f"{path}: over 1 MiB, which is too large for settings.")
    # YAML is Unicode, so no code page is guessed. Other bytes may stand only in a comment.
    text = raw.decode(json.detect_encoding(raw), "replace")
    return without_controls(text).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page


def read_yaml(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        content = yaml.load(text, _FileLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{path}{line}: broken YAML: {error.problem}.{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not readable text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError(f"{path}: broken YAML: {_TOO_DEEP}.") from None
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
        return {key: yaml.load(value, _Loader)}
    except _TooLargeError as error:
        raise InputError(f"--config {key}: {error.problem}.") from None
    except RecursionError:
        raise InputError(f"--config {key}: {_TOO_DEEP}.") from None
    except (yaml.YAMLError, *_MISFITS):
        return {key: value}
