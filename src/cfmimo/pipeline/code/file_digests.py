"""Digests of files' bytes. That of a large file is remembered until the file is saved again."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing
from cfmimo.io.user_cache import user_cache
from cfmimo.pipeline.code.fingerprint import digest

_LARGE_BYTES = 2**24
_COARSEST_CLOCK_SECONDS = 2  # a file that is younger could be saved again under the same stamp

Stamp = tuple[int, int, int, int]


def stamp(path: Path) -> Stamp | None:
    """What changes whenever a file is saved, even with its old date. None if it is no file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    if not S_ISREG(status.st_mode):
        return None
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _hashed(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_digest(path: Path) -> str:
    """The file's SHA-256."""
    status, before = path.stat(), stamp(path)
    if status.st_size < _LARGE_BYTES or time.time() - status.st_ctime < _COARSEST_CLOCK_SECONDS:
        return _hashed(path)
    remembered = user_cache("digests") / digest([str(path.resolve()), before])
    with suppress(OSError):
        return remembered.read_text()
    found = _hashed(path)
    with suppress(InputError), replacing(remembered) as scratch:  # the cache may be read-only
        scratch.write_text(found)
    return found
