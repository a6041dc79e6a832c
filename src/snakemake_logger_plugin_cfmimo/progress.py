"""How much of a run is done, by the estimated seconds of its jobs, and showing that.

A terminal gets one line that is redrawn, and any other stream a few plain lines.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TextIO

_MOST_CREDIT = 0.9  # a running job never counts as done
_FEWEST_FINISHED = 3
_BAR_CELLS = 20
_PLAIN_STEPS, _PLAIN_PAUSE_SECONDS = 20, 5
_MOST_FILES_NAMED = 12  # of one folder
_ERASE_BELOW, _UP = "\x1b[J", "\x1b[A"


class _Running(NamedTuple):
    rule: str
    output: str
    estimate: float
    started: float


class Progress:
    """The estimates are scaled by how long the finished jobs really took. Times are in seconds."""

    def __init__(self, jobs: int, estimates: dict[str, float], now: float) -> None:
        """`estimates` are those of the jobs that compute, by their output."""
        self.jobs, self.finished_jobs, self.started_at = jobs, 0, now
        self._waiting = estimates
        self._running: dict[int, _Running] = {}
        self._finished_estimate = self._finished_seconds = self._share = 0.0

    def start(self, job: int, rule: str, output: str, now: float) -> None:
        self._running[job] = _Running(rule, output, self._waiting.pop(output, 0), now)

    def fail(self, job: int) -> None:
        """The job waits again, for a retry."""
        if failed := self._running.pop(job, None):
            self._waiting[failed.output] = failed.estimate

    def finish(self, job: int, now: float) -> None:
        self.finished_jobs += 1
        if finished := self._running.pop(job, None):
            self._finished_estimate += finished.estimate
            self._finished_seconds += now - finished.started

    def running_rules(self) -> list[str]:
        """Those with work to do, which leaves out the ones that copy or gather files."""
        return list(dict.fromkeys(job.rule for job in self._running.values() if job.estimate))

    def measure(self, now: float) -> tuple[float, float | None]:
        """The share that is done, which never falls, and the time left once that can be told."""
        speed = self._finished_estimate / self._finished_seconds if self._finished_seconds else 1
        running = self._running.values()
        done = self._finished_estimate + sum(
            min(speed * (now - job.started), _MOST_CREDIT * job.estimate) for job in running
        )
        left = sum(job.estimate for job in running) + sum(self._waiting.values())
        total = self._finished_estimate + left
        self._share = max(self._share, done / total if total else 0)
        if self.finished_jobs < _FEWEST_FINISHED or done <= 0.02 * total:
            return self._share, None
        return self._share, (now - self.started_at) * (total - done) / done


def duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def file_lines(files: Iterable[str]) -> list[str]:
    """One line for a file, or for several that differ only in their suffix."""
    folders: dict[Path, dict[str, list[str]]] = {}
    for file in map(Path, dict.fromkeys(files)):
        folders.setdefault(file.parent, {}).setdefault(file.stem, []).append(file.suffix)
    lines = []
    for folder, stems in folders.items():
        named = [f"  {folder / stem}{', '.join(suffixes)}" for stem, suffixes in stems.items()]
        if folder.name != "studies" and len(named) > _MOST_FILES_NAMED + 1:
            named[_MOST_FILES_NAMED:] = [f"  and {len(named) - _MOST_FILES_NAMED} more in {folder}"]
        lines += named
    return lines


class Display:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.is_terminal = stream.isatty() and os.environ.get("TERM", "dumb") != "dumb"
        self._step, self._shown_at = 0, 0.0

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe or terminal must not stop the run
            self._stream.write(text)
            self._stream.flush()

    def erase(self) -> None:
        if self.is_terminal:
            self._write(f"\r{_ERASE_BELOW}")

    def say(self, text: str) -> None:
        self.erase()
        self._write(f"{text}\n")

    def show(self, progress: Progress, now: float) -> None:
        share, seconds_left = progress.measure(now)
        elapsed = now - progress.started_at
        parts = [f"{int(100 * share):3d} %"]
        if seconds_left is not None:
            parts.append(f"about {duration(max(seconds_left, 1))} left")
        parts.append(f"{progress.finished_jobs} of {progress.jobs} jobs in {duration(elapsed)}")
        if self.is_terminal:
            self._redraw(share, "  ".join([*parts, ", ".join(progress.running_rules())]))
        elif (step := int(share * _PLAIN_STEPS)) > self._step and (
            elapsed >= self._shown_at + _PLAIN_PAUSE_SECONDS
        ):
            self._step, self._shown_at = step, elapsed
            self.say("  ".join(parts))

    def _redraw(self, share: float, text: str) -> None:
        full, empty = "█░" if "utf" in (self._stream.encoding or "").lower() else "#-"
        bar = (full * int(share * _BAR_CELLS)).ljust(_BAR_CELLS, empty)
        line = f"{bar} {text}"[: shutil.get_terminal_size().columns - 1]
        # The cursor rests on an empty line above, where whatever a job prints stays readable.
        self._write(f"\r{_ERASE_BELOW}\n{line}\r{_UP}")
