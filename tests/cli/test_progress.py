"""The logger plugin's arithmetic and display, on simulated runs."""

import heapq
import io

import numpy as np
import pytest

from snakemake_logger_plugin_cfmimo.progress import Display, Progress, duration, file_lines


class Terminal(io.StringIO):
    def isatty(self):
        return True


def simulated(estimates, slowdown, cores=2):
    """Yields the progress once a second, for jobs that take `slowdown` times their estimate."""
    waiting = list(enumerate(estimates))[::-1]
    progress = Progress(len(waiting), {str(j): s for j, s in waiting}, 0)
    running, now, tick = [], 0, 1
    while waiting or running:
        while waiting and len(running) < cores:
            job, seconds = waiting.pop()
            progress.start(job, "rates", str(job), now)
            heapq.heappush(running, (now + slowdown * seconds, job))
        now, job = heapq.heappop(running)
        while tick < now:
            yield progress, tick
            tick += 1
        progress.finish(job, now)


@pytest.mark.parametrize("slowdown", [0.3, 1, 4])
def test_the_time_left_follows_the_work_on_any_machine(rng, slowdown):
    # By their count, the cheap jobs are three quarters of the run.
    estimates = [*rng.uniform(0.5, 1.5, 150), *rng.uniform(10, 30, 50)]
    seen = [(now, *progress.measure(now)) for progress, now in simulated(estimates, slowdown)]
    end = seen[-1][0]
    shares = [share for _, share, _ in seen]
    assert shares == sorted(shares) and shares[-1] < 1
    for now, share, left in seen[len(seen) // 10 :]:
        assert share == pytest.approx(now / end, abs=0.04)
        assert now + left == pytest.approx(end, rel=0.06)


def test_a_retry_counts_once():
    progress = Progress(2, {"a": 30, "b": 10}, 0)
    progress.start(0, "rates", "a", 0)
    progress.fail(0)
    progress.start(0, "rates", "a", 1)
    progress.finish(0, 31)
    assert progress.measure(31)[0] == 0.75


def test_a_long_run_takes_at_most_twenty_lines_in_a_file():
    display = Display(stream := io.StringIO())
    for progress, now in simulated(np.full(3000, 3.0), 1):
        display.show(progress, now)
    lines = stream.getvalue().splitlines()
    assert 15 < len(lines) <= 20 and "\x1b" not in stream.getvalue()
    assert lines[9].startswith(" 50 %  about 38 min left")


def test_a_terminal_gets_one_line_that_fits(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    display = Display(stream := Terminal())
    progress, now = next(seen for seen in simulated(np.full(100, 8.0), 1) if seen[1] == 101)
    display.show(progress, now)
    erase, line = stream.getvalue().split("\n")
    assert erase == "\r\x1b[J" and line.endswith("\r\x1b[A") and len(line) < 84
    assert line.startswith("#####---------------  25 %  about 5 min left  24 of 100 jobs")


def test_durations_and_file_names():
    assert [duration(s) for s in (7.4, 600, 3599, 8000)] == [
        "7 s",
        "10 min",
        "1 h 0 min",
        "2 h 13 min",
    ]
    assert file_lines(["r/a.pdf", "r/a.png", "r/a.search.csv"]) == [
        "  r/a.pdf, .png",
        "  r/a.search.csv",
    ]
    assert file_lines(f"r/{i}.nc" for i in range(500))[-1] == "  and 488 more in r"
