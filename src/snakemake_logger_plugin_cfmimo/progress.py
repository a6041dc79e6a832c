"""How much of a run is done, by the estimated seconds of its jobs, and showing that.

A terminal gets one line that is redrawn, and any other stream a few plain lines.
"""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

_UNPLANNED_SECONDS = 0.05  # of a job that only copies or gathers files
_MOST_CREDIT = 0.9  # a running job never counts as done
_FEWEST_FINISHED = 3
_BAR_CELLS = 20
_PLAIN_STEPS, _PLAIN_PAUSE_SECONDS = 20, 5
_MOST_FILES_NAMED = 12  # of one folder
_ERASE_BELOW, _UP = "\x1b[J", "\x1b[A"


@dataclass
class _Rule:
    """Snakemake says how many jobs of a rule will run, but not which."""

    jobs_left: int
    candidates: dict[str, float]  # the estimated seconds of each job that may run, by its output

    def __post_init__(self) -> None:
        self.candidate_seconds = sum(self.candidates.values())

    def start(self, output: str) -> float:
        seconds = self.candidates.get(output, self.mean_seconds())
        self.candidate_seconds -= self.candidates.pop(output, 0)
        self.jobs_left = max(self.jobs_left - 1, 0)
        return seconds

    def mean_seconds(self) -> float:
        count = len(self.candidates)
        return max(self.candidate_seconds, 0) / count if count else _UNPLANNED_SECONDS


class Progress:
    """The estimates are scaled by how long the finished jobs really took. Times are in seconds."""

    def __init__(
        self, counts: Mapping[str, int], estimates: Mapping[str, dict[str, float]], now: float
    ) -> None:
        """`counts` gives each rule's number of jobs, and `estimates` its candidates."""
        self.jobs, self.finished_jobs, self.started_at = sum(counts.values()), 0, now
        self._rules = {rule: _Rule(n, dict(estimates.get(rule, {}))) for rule, n in counts.items()}
        self._running: dict[int, tuple[str, float, float]] = {}  # rule, estimate, start
        self._failed: dict[int, float] = {}
        self._finished_estimate = self._finished_seconds = self._share = 0.0

    def start(self, job: int, rule: str, output: str, now: float) -> None:
        if job in self._failed:  # a retry
            estimate = self._failed.pop(job)
        else:
            estimate = self._rules.setdefault(rule, _Rule(0, {})).start(output)
        self._running[job] = rule, estimate, now

    def fail(self, job: int) -> None:
        if job in self._running:
            self._failed[job] = self._running.pop(job)[1]

    def finish(self, job: int, now: float) -> None:
        self.finished_jobs += 1
        if job in self._running:
            _, estimate, started = self._running.pop(job)
            self._finished_estimate += estimate
            self._finished_seconds += now - started

    def running_rules(self) -> list[str]:
        """Those with work to do, which leaves out the ones that copy or gather files."""
        running = self._running.values()
        return list(dict.fromkeys(rule for rule, work, _ in running if work != _UNPLANNED_SECONDS))

    def measure(self, now: float) -> tuple[float, float | None]:
        """The share that is done, which never falls, and the time left once that can be told."""
        speed = self._finished_estimate / self._finished_seconds if self._finished_seconds else 1
        running = self._running.values()
        done = self._finished_estimate + sum(
            min(speed * (now - started), _MOST_CREDIT * estimate)
            for _, estimate, started in running
        )
        total = (
            self._finished_estimate
            + sum(estimate for _, estimate, _ in running)
            + sum(self._failed.values())
            + sum(rule.jobs_left * rule.mean_seconds() for rule in self._rules.values())
        )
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
        columns = 0
        with suppress(OSError):
            columns = os.get_terminal_size(self._stream.fileno()).columns
        line = f"{bar} {text}"[: (columns or 80) - 1]
        # The cursor rests on an empty line above, where whatever a job prints stays readable.
        self._write(f"\r{_ERASE_BELOW}\n{line}\r{_UP}")
