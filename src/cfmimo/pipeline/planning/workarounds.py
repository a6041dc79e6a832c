"""Working around two habits of Snakemake: it trusts files' dates, and it leaves timers running."""

import filecmp
import os
import threading
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory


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

    @cached_property
    def path(self) -> str:
        self._folder = TemporaryDirectory(prefix="cfmimo-")
        file = Path(self._folder.name, "out_of_date.flag")
        file.touch()
        os.utime(file, (0.5, 0.5))  # Snakemake takes 0 for no date, and Nix dates sources to 1
        return str(file)


def _cancel_after_main_thread() -> None:
    threading.main_thread().join()
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def cancel_timers_at_exit() -> None:
    """Let Snakemake's process end although timers are pending.

    Whenever a job waits, Snakemake sets a timer for the span of `max-jobs-per-timespan`, and each
    one sets the next. At the default of a second, hundreds of them soon keep a core busy. Our
    default profile makes the span long, and Python would then wait for the last timer.
    """
    # `atexit` comes too late: Python first waits for all threads.
    threading.Thread(target=_cancel_after_main_thread, daemon=True).start()
