"""Handing arrays on to the later jobs of a local run, through the warm process's private folder.

Many searches have the same tuning layouts, whose scatterings would fill the store. Only the latest
are kept, and a job that finds none computes the same numbers by itself.
"""

import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing
from cfmimo.io.variables import Arrays

_MOST_FILES = 64
_BYTES_TO_SHARE = range(3 * 10**6, 10**7)  # less is quick to compute, and more fills the folder


def shared(file: Path, compute: Callable[[], Arrays]) -> Arrays:
    """What `compute` gives. The file's name must stand for all that this depends on."""
    with suppress(OSError):
        return pickle.loads(file.read_bytes())
    found = compute()
    if sum(getattr(values, "nbytes", 0) for values in found.values()) in _BYTES_TO_SHARE:
        with suppress(OSError, InputError):  # the disk is full, or another job has tidied up
            with replacing(file) as scratch:
                scratch.write_bytes(pickle.dumps(found))
            for old in sorted(file.parent.glob("*.pickle"), key=os.path.getmtime)[:-_MOST_FILES]:
                old.unlink()
    return found
