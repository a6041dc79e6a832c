"""Laying overlays over the defaults."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.stated import STATED_KEYS
from cfmimo.pipeline.config.validation import leaves, validated
from cfmimo.pipeline.config.yaml_text import read_yaml

BASE_FILE = Path("config/config.yaml")
_MOST_KEYS = 10_000
_KEYS = {key for key, _ in leaves(Config)}

# A YAML file, or the keys themselves.
Overlay = str | os.PathLike[str] | Mapping[str, Any]


def _stays_whole(key: str, mapping: Mapping[Any, Any]) -> bool:
    """Whether it is the value of a function's option, and dotted keys cannot stand for it."""
    are_words = all(isinstance(name, str) and "." not in name for name in mapping)
    return key.startswith("metric_options.") or ("options." in key and not are_words)


def flattened(settings: Mapping[Any, Any]) -> dict[str, Any]:
    """Nested or dotted keys, all as dotted ones."""
    flat: dict[str, Any] = {}
    pending = [(str(key), value) for key, value in settings.items()]
    for key, value in pending:
        if len(pending) > _MOST_KEYS:  # a caller's dictionary can hold itself
            raise InputError(f"{key.partition('.')[0]}: holds itself, or far too many keys.")
        if isinstance(value, Mapping) and value and not _stays_whole(key, value):
            pending += [(f"{key}.{inner}", nested) for inner, nested in value.items()]
        elif key in flat:
            raise InputError(f"{key}: given twice, nested and dotted. Keep one.")
        else:
            flat[key] = value
    return flat


def _prepare_stated_files(settings: dict[str, Any], keys: Collection[str]) -> None:
    """A mapping that names a file starts afresh. One that does not adds to the earlier file."""
    for stated in STATED_KEYS:
        section, name = stated.split(".")
        group = settings.get(section)
        if not isinstance(group, dict) or not any(key.startswith(f"{stated}.") for key in keys):
            continue
        if f"{stated}.file" in keys:
            group[name] = {}
        elif isinstance(group.get(name), str):
            group[name] = {"file": group[name]}


def _lay_over(settings: dict[str, Any], overlay: Mapping[Any, Any]) -> None:
    flat = flattened(overlay)
    _prepare_stated_files(settings, flat)
    for key, value in flat.items():
        *sections, name = key.split(".")
        group = settings
        for section in sections:
            if not isinstance(group.get(section), dict):
                group[section] = {}
            group = group[section]
        if key in _KEYS or not isinstance(group.get(name), dict):
            group[name] = dict(value) if isinstance(value, Mapping) else value
        elif isinstance(value, Mapping):
            group[name] |= value
        elif value is not None or "options." in key:  # all lines of a section may be commented out
            group[name] = value


def overridden(config: Config, *overlays: Mapping[Any, Any]) -> Config:
    settings = config.model_dump()
    for overlay in overlays:
        _lay_over(settings, overlay)
    return validated(Config, settings)


def load_config(overlays: Iterable[Overlay] = ()) -> Config:
    """The defaults, then the working folder's config/config.yaml, then each overlay."""
    layers = [BASE_FILE] if BASE_FILE.exists() else []
    read = [o if isinstance(o, Mapping) else read_yaml(Path(o)) for o in [*layers, *overlays]]
    return overridden(Config(), *read)
