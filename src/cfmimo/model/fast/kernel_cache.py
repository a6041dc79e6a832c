"""Where a kernel's machine code is kept between processes."""

import getpass
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_FAST = Path(__file__).parent
_JOB_VARIABLES = ("JOB_ID", "PBS_JOBID", "SLURM_JOB_ID", "LSB_JOBID")
_LASTING_TEMPORARY = Path("/tmp")


def _saved(source: Path) -> tuple[int, int]:
    status = source.stat()
    return status.st_mtime_ns, status.st_size


def _sources_now() -> dict[Path, tuple[int, int]]:
    found = {}
    for source in _FAST.parent.rglob("[!.]*.py"):
        with suppress(OSError):  # an editor is replacing it
            found[source] = _saved(source)
    return found


_SAVED_AT_IMPORT = _sources_now()


def _source_digest(topic: Path) -> str | None:
    """Of all that a kernel in the folder `topic` may inline: its neighbours, and this folder.

    None if one was saved after this process imported it, since the text then no longer tells
    which code the process holds.
    """
    sources = sorted(source for source in _SAVED_AT_IMPORT if source.parent in (topic, _FAST))
    try:
        digest = hashlib.sha256(b"\0".join(source.read_bytes() for source in sources))
        is_as_imported = all(_saved(source) == _SAVED_AT_IMPORT[source] for source in sources)
    except OSError:
        return None
    return digest.hexdigest()[:12] if is_as_imported else None


def _temporary_folder() -> Path:
    """One that outlasts this job. Schedulers make a TMPDIR for each job, named by its number."""
    folder = tempfile.gettempdir()
    jobs = {os.environ.get(name, "").partition(".")[0].partition("[")[0] for name in _JOB_VARIABLES}
    is_this_jobs = not jobs.isdisjoint(re.findall(r"\d+", folder))
    return _LASTING_TEMPORARY if is_this_jobs else Path(folder)


def _private_folder(parent: Path) -> Path:
    """The cache is code that we run, so it never comes from a folder that someone else made."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = parent / f"cfmimo-numba-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if isinstance(user, int) and folder.lstat().st_uid != user:
        raise PermissionError(folder)
    return folder


def _roots() -> Iterator[Path]:
    """The best first. Ours are on this node, since Numba's cache races on shared file systems."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    with suppress(OSError):
        yield _private_folder(_temporary_folder())
    with suppress(OSError):
        yield _private_folder(Path(tempfile.gettempdir()))


def cache_folder(source: Path, kernel_name: str) -> Path | None:
    """A writable folder for a kernel of the file `source`, or None if it cannot be cached.

    Numba misses edits to a callee in another file, so the folder is named for them all.
    """
    digest = _source_digest(source.parent) if source in _SAVED_AT_IMPORT else None
    if digest is None:
        return None
    for root in _roots():
        folder = root / f"{source.parent.name}-{digest}" / f"{source.stem}.{kernel_name}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None
