"""Writing a file so that it is either whole or absent, and what keeps one from being used."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from cfmimo.errors import InputError, explaining

PARTIAL_SUFFIX = ".partial"
# For each folder whose files are held back: the scratch file of each.
_held_back: dict[Path, dict[Path, Path]] = {}


def unwritable_part(folder: Path) -> Path | None:
    """What keeps a folder from being made or written to: itself, or the nearest above it."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    return None if nearest.is_dir() and os.access(nearest, os.W_OK) else nearest


def check_access(path: Path) -> None:
    """Refuse a file that is locked or not ours to read. HDF5 reports either as it does damage."""
    with explaining(f"{path}: cannot be read"), path.open("rb") as file, suppress(ImportError):
        import fcntl  # which Windows lacks

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError:
            raise InputError(
                f"{path}: another program has locked it, or its file system has no locks. Close "
                "that program, or set HDF5_USE_FILE_LOCKING=FALSE before Python starts. If neither "
                "helps, the file is broken."
            ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and rename it to `path` if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    scratch_files = _held_back.get(path.parent)
    try:
        with explaining(f"{path}: cannot be written"):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if scratch_files is None:
                scratch.replace(path)
            else:
                scratch_files[path] = scratch
    except BaseException:
        with suppress(OSError):  # it may never have been made
            scratch.unlink()
        raise


@contextmanager
def holding_back(folder: Path) -> Iterator[Mapping[Path, Path]]:
    """What `replacing` writes in `folder` appears only if this whole block succeeds.

    Yields the scratch file of each path that has been written so far.
    """
    scratch_files = _held_back[folder] = {}
    try:
        yield scratch_files
        for path, scratch in scratch_files.items():
            with explaining(f"{path}: cannot be written"):
                scratch.replace(path)
    finally:
        del _held_back[folder]
        for scratch in scratch_files.values():
            scratch.unlink(missing_ok=True)
