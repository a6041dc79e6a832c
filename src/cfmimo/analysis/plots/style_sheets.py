"""Reading the Matplotlib style that `plot.style` names."""

import json
import logging
import os
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib as mpl
import matplotlib.style

from cfmimo.errors import InputError

_LARGEST_FILE_BYTES = 10**6
_LONGEST_SIDE_INCHES = 100
# They say how Matplotlib runs, not how a figure looks.
_NO_STYLE = ("backend", "interactive", "toolbar", "timezone", "webagg.", "savefig.directory")


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """Matplotlib logs a faulty line of a style, and then skips it."""
    logger, handler = logging.getLogger("matplotlib"), BufferingHandler(_LARGEST_FILE_BYTES)
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    propagated, logger.propagate = logger.propagate, False
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated


def _text_of(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE_BYTES:
            raise InputError(f"plot.style: {path} is too large for a Matplotlib style.")
        data = path.read_bytes()
        return data.decode(
            "utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
        )
    except OSError as error:
        raise InputError(f"plot.style: {path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"plot.style: {path} is not UTF-8 text.") from None


def _from_file(path: Path) -> Mapping[Any, Any]:
    # Matplotlib reads only files, and takes the byte order mark of a Windows editor for a key.
    with TemporaryDirectory() as folder, _complaints() as complaints:
        plain = Path(folder, "style")
        plain.write_bytes(_text_of(path).encode())
        parameters = mpl.rc_params_from_file(plain, use_default_template=False)
    if complaints:
        first = complaints[0].getMessage().strip().splitlines()[0]
        for copy in (repr(plain), str(plain)):
            first = first.replace(copy, str(path))
        raise InputError(f"plot.style: {first}")
    return parameters


def style_parameters(name: str) -> dict[str, Any]:
    """What a style sets, in JSON's types. So a figure depends on that, and not on a file's name."""
    path, library = Path(os.path.expanduser(name)), mpl.style.library  # noqa: PTH111
    if name in library:
        parameters: Mapping[Any, Any] = library[name]
    elif os.path.isfile(path):  # noqa: PTH113 (Path raises on a long text)
        parameters = _from_file(path)
    else:
        close = get_close_matches(name, mpl.style.available, 1)
        hint = (
            f"Did you mean {close[0]}?" if close else f"Those are {', '.join(mpl.style.available)}."
        )
        raise InputError(
            f"plot.style = {name!r} is no file, and none of Matplotlib's styles. {hint}"
        )
    found = {key: parameters[key] for key in parameters if not key.startswith(_NO_STYLE)}
    if not all(0.5 <= side <= _LONGEST_SIDE_INCHES for side in found.get("figure.figsize", ())):
        raise InputError(
            f"plot.style: figure.figsize in {name} must be in inches, from 0.5 to "
            f"{_LONGEST_SIDE_INCHES}."
        )
    return json.loads(json.dumps(found, default=repr))  # Matplotlib reads a cycler's repr
