"""Opening a user's file so that every failure becomes a message about it."""

import faulthandler
import multiprocessing
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from cfmimo.errors import InputError
from cfmimo.io.atomic import check_access
from cfmimo.io.given import Given

Result = TypeVar("Result")
ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".nc", ".nc4", ".h5", ".hdf5")
_BASE_BYTES, _BYTES_PER_STORED_BYTE = 400 * 2**20, 20
_PEAK_BYTES_PER_VALUE = 48  # complex doubles, their two parts, and a reordered copy
_BASE_SECONDS, _SLOWEST_BYTES_PER_SECOND = 20, 10**6


def split_variable(text: str | Path) -> tuple[Path, str | None]:
    """`FILE:NAME` as the file and the name of a variable or sheet in it."""
    if isinstance(text, Given):  # the readers of arrays take it for a path
        return cast(Path, text), None
    parts = re.fullmatch(r"(.+\.\w+):([^:]+)", str(text))
    if parts is None or os.path.exists(text):  # noqa: PTH110 (Path.exists raises on long names)
        return Path(text), None
    return Path(parts[1]), parts[2]


def check_file(path: Path) -> None:
    if not (isinstance(path, Given) or os.path.isfile(path)):  # noqa: PTH113
        cause = "is a folder, not a file" if os.path.isdir(path) else "no such file"  # noqa: PTH112
        raise InputError(f"{path}: {cause}")


@contextmanager
def library_errors(path: Path) -> Iterator[None]:
    """Blame the file for what a library raises on reading it, which may be of any type."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except (MemoryError, BrokenExecutor) as error:
        raise InputError(
            f"{path}: is damaged, or takes too much memory or time when unpacked. "
            "Save only the data that are needed, without compression."
        ) from error
    except Exception as error:
        check_access(path)
        cause = str(error).partition("\n")[0][:100] or "it ends early"
        raise InputError(
            f"{path}: cut short or damaged ({cause}). Save or copy it again."
        ) from error


def isolated(path: Path, read: Callable[..., Result], *arguments: Any, values: int = 0) -> Result:
    """Call `read` in a process with limited time, and memory enough to load this many `values`.

    SciPy and HDF5 trust a file's headers. Wrong ones make them crash, loop or allocate gigabytes.
    """
    with library_errors(path), warnings.catch_warnings(action="ignore"):
        # Windows cannot fork, and a worker of the user's own pool may start no process.
        can_fork = hasattr(os, "fork") and not multiprocessing.current_process().daemon
        if isinstance(path, Given) or not can_fork:
            return read(*arguments)
        size = path.stat().st_size
        seconds = _BASE_SECONDS + size // _SLOWEST_BYTES_PER_SECOND
        spare_bytes = _BASE_BYTES + _BYTES_PER_STORED_BYTE * size + _PEAK_BYTES_PER_VALUE * values
        fork = multiprocessing.get_context("fork")
        with ProcessPoolExecutor(1, fork, _limit_worker, (seconds, spare_bytes)) as pool:
            return pool.submit(read, *arguments).result()


def _limit_worker(seconds: int, spare_bytes: int) -> None:
    import resource

    threading.Thread(target=_end_with_parent, daemon=True).start()
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # a lower limit holds already
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    with suppress(OSError, ValueError):  # likewise, or this is not Linux
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limit = pages * resource.getpagesize() + spare_bytes
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _end_with_parent() -> None:
    """The worker of a killed job would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
