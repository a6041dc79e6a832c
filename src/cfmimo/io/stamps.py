"""Telling that a file was saved again, and remembering what was learnt of it until then."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from typing import Any

from platformdirs import user_cache_path

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing

_LARGE_BYTES = 2**24
_COARSEST_CLOCK_SECONDS = 2  # a file that is younger could be saved again under the same stamp

Stamp = tuple[int, int, int, int]


def stamp(path: Path) -> Stamp | None:
    """What changes whenever a file is saved, even with its old date. None if it is no file."""
    try:
        status = os.stat(path)  # noqa: PTH116 (a given array has only a text)
    except (OSError, ValueError):
        return None
    if not S_ISREG(status.st_mode):
        return None
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def cache_folder() -> Path:
    """The user's own, in the home folder that the nodes of a cluster share."""
    with suppress(RuntimeError):  # without a home, nothing can be kept
        return user_cache_path("cfmimo")
    return Path(os.devnull)


def kept(key: object, answer: Callable[[], Any], may_keep: bool = True) -> Any:
    """What `answer` says, as JSON holds it. The `repr` of `key` shows all that it depends on.

    It is asked once for each key, or every time where the cache folder cannot be written.
    """
    record = cache_folder() / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.json"
    with suppress(OSError, ValueError):  # there is none yet, or it is damaged
        return json.loads(record.read_bytes())
    found = answer()
    if may_keep:
        with suppress(InputError), replacing(record) as scratch:
            scratch.write_text(json.dumps(found))
    return found


def remembered(path: Path, question: str, answer: Callable[[], Any]) -> Any:
    """What `answer` says of a file, which is `kept` until the file is saved again."""
    key = path.resolve(), stamp(path), question
    is_settled = time.time() - path.stat().st_ctime > _COARSEST_CLOCK_SECONDS
    return kept(key, answer, is_settled)


def file_digest(path: Path) -> str:
    """The file's SHA-256."""

    def hashed() -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return hashed() if path.stat().st_size < _LARGE_BYTES else remembered(path, "SHA-256", hashed)
