"""Working around the habits of Snakemake that do not suit this workflow."""

import filecmp
import logging
import os
import re
import threading
import zlib
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

_UNWRITABLE = (
    r"\[Errno \d+\] (No space left on device|Disk quota exceeded|Read-only file system"
    r"|Permission denied(?=.*\.snakemake))"
)


def is_copy(copy: Path, source: Path) -> bool:
    return copy.is_file() and source.is_file() and filecmp.cmp(source, copy, shallow=False)


class OutOfDateFlag:
    """An input that makes Snakemake replace a delivered file that is not its source's copy.

    Snakemake goes by dates, and after a return to an earlier config the right source is older than
    the wrong copy. It also overlooks all that follows a job that it reruns, if the inputs between
    are `ancient`. So whatever is out of date gets this flag as one more input. The flag is older
    than the Snakefile, so its rule always has to run, and then all that depends on it. It lies
    outside the working folder, which a dry run therefore leaves as it is.
    """

    def __init__(self, root: Path) -> None:
        # A workflow may import ours twice, and the two rules must not claim the same file.
        self.name = f"out_of_date-{zlib.crc32(bytes(root))}"

    @cached_property
    def path(self) -> str:
        self._folder = TemporaryDirectory(prefix="cfmimo-")
        file = Path(self._folder.name, f"{self.name}.flag")
        file.touch()
        os.utime(file, (0.5, 0.5))  # Snakemake takes 0 for no date, and Nix dates sources to 1
        return str(file)


def add_handler(workflow: Any, event: str, handler: Callable[[], None]) -> None:
    """Call `handler` before the workflow's own `onstart` or `onerror`, once all rules are read.

    Snakemake keeps only the last handler of an event, and none that a module declares.
    """
    own = workflow.globals.get(event, lambda: None)

    def both(log: object) -> None:
        handler()
        own()

    getattr(workflow, event)(both)


def shorten_disk_error(record: logging.LogRecord) -> bool:
    """A log filter that turns Snakemake's traceback on a full or read-only disk into one line."""
    if found := re.search(_UNWRITABLE, str(record.msg)):
        record.msg = (
            f"error: Snakemake cannot write its files: {found[1]}. "
            "Make room or move to a folder that you can write to, and run again."
        )
    return True


def lengthen_default_timespan(limit: Any) -> None:
    """Keep Snakemake's default rate of jobs, but with far fewer timers. Any other limit stays.

    Whenever a job waits, Snakemake sets a timer for the span of `max-jobs-per-timespan`, and each
    one sets the next. At the default of a second, hundreds of them soon keep a core busy. Our
    default profile cannot set the limit, since it would override a site's.
    """
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        limit.max_jobs, limit.timespan = 60_000, 600


def _cancel_after_main_thread() -> None:
    threading.main_thread().join()
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def cancel_timers_at_exit() -> None:
    """Let Snakemake's process end although the timers of a long span are pending."""
    # `atexit` comes too late: Python first waits for all threads.
    threading.Thread(target=_cancel_after_main_thread, daemon=True).start()
