"""Reading the Matplotlib style that `plot.style` names."""

import json
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib as mpl
import matplotlib.style

from cfmimo.errors import InputError, did_you_mean
from cfmimo.io.text import decoded

_LARGEST_FILE_BYTES = 10**6
_LONGEST_SIDE_INCHES = 100
# They say how Matplotlib runs, not how a figure looks.
_NO_STYLE = ("backend", "interactive", "toolbar", "timezone", "webagg.", "savefig.directory")


def _text_of(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE_BYTES:
            raise InputError(f"plot.style: {path} is too large for a Matplotlib style.")
        return decoded(path.read_bytes()).text
    except OSError as error:
        raise InputError(f"plot.style: {path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"plot.style: {path} is not readable text. Save it as UTF-8.") from None


def _from_file(path: Path) -> Mapping[Any, Any]:
    """Matplotlib reads only files in plain UTF-8, and would log a faulty line and skip it."""

    def refuse(complaint: logging.LogRecord) -> bool:
        line = complaint.getMessage().strip().splitlines()[0]
        for copy in (repr(plain), str(plain)):
            line = line.replace(copy, str(path))
        raise InputError(f"plot.style: {line}")

    with TemporaryDirectory() as folder:
        plain, logger = Path(folder, "style"), logging.getLogger("matplotlib")
        plain.write_bytes(_text_of(path).encode())
        logger.addFilter(refuse)
        try:
            return mpl.rc_params_from_file(plain, use_default_template=False)
        finally:
            logger.removeFilter(refuse)


def style_parameters(name: str) -> dict[str, Any]:
    """What a style sets, in JSON's types. So a figure depends on that, and not on a file's name."""
    path, library = Path(os.path.expanduser(name)), mpl.style.library  # noqa: PTH111
    if name in library:
        parameters: Mapping[Any, Any] = library[name]
    elif os.path.isfile(path):  # noqa: PTH113 (Path raises on a long text)
        parameters = _from_file(path)
    else:
        names = mpl.style.available
        hint = did_you_mean(name, names) or f" Those are {', '.join(names)}."
        raise InputError(
            f"plot.style = {name!r} is no file, and none of Matplotlib's styles.{hint}"
        )
    found = {key: parameters[key] for key in parameters if not key.startswith(_NO_STYLE)}
    if not all(0.5 <= side <= _LONGEST_SIDE_INCHES for side in found.get("figure.figsize", ())):
        raise InputError(
            f"plot.style: figure.figsize in {name} must be in inches, from 0.5 to "
            f"{_LONGEST_SIDE_INCHES}."
        )
    return json.loads(json.dumps(found, default=repr))  # Matplotlib reads a cycler's repr
