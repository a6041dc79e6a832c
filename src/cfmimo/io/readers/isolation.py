"""Calling a library on a user's file in a child process with limited memory and time.

SciPy and HDF5 trust a file's headers. Wrong ones make them crash, loop or allocate gigabytes.
Where there is no fork, as on Windows, the call runs in this process, without those limits.
"""

import faulthandler
import gc
import os
import pickle
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from cfmimo.errors import InputError
from cfmimo.io.readers.opening import library_errors

Result = TypeVar("Result")
_BASE_BYTES, _BYTES_PER_STORED_BYTE = 400 * 2**20, 20
_BASE_SECONDS, _SLOWEST_BYTES_PER_SECOND = 20, 10**6


def isolated(path: Path, read: Callable[[], Result], more_bytes: int = 0) -> Result:
    """What `read` returns. Every way in which it can fail becomes an InputError about `path`."""
    if not hasattr(os, "fork"):
        with library_errors(path), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return read()
            finally:
                gc.collect()  # closes the files that `read` leaves to the end of a child
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child takes no thread's lock
        child = os.fork()
    if not child:
        try:
            os.close(reading)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(_attempt(path, read, more_bytes), pipe, protocol=5)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            result: Result | Exception = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        result = InputError(
            f"{path}: is damaged, or huge when unpacked: reading it crashed or did not end. "
            "Save the data again, alone."
        )
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if isinstance(result, Exception):
        raise result
    return result


def _attempt(path: Path, read: Callable[[], Result], more_bytes: int) -> Result | Exception:
    import resource

    faulthandler.disable()
    warnings.simplefilter("ignore")
    try:
        with library_errors(path):
            size = path.stat().st_size
            seconds = _BASE_SECONDS + size // _SLOWEST_BYTES_PER_SECOND
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            with suppress(ValueError):  # a lower limit holds already
                resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
            with suppress(OSError, ValueError):  # likewise, or this is not Linux
                pages = int(Path("/proc/self/statm").read_text().split()[0])
                spare = _BASE_BYTES + _BYTES_PER_STORED_BYTE * size + more_bytes
                limit = pages * resource.getpagesize() + spare
                resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
            return read()
    except (InputError, ImportError) as error:
        return error
