"""The order of a run: the cheapest figure first, so that there is soon one to look at."""

from collections.abc import Iterable

from cfmimo.pipeline.planning.store import Job, with_needs

_QUICK_SECONDS = 1.5


def _within_figure(job: Job) -> int:
    """What others wait for goes first, then the longest, so that no core idles at the end."""
    if job.cost.seconds < _QUICK_SECONDS:
        return 3 * 10**6
    return min(round(job.cost.seconds), 10**6) + (10**6 if job.stage == "search" else 0)


def priorities(finals: Iterable[Job]) -> dict[str, int]:
    """By stem, for the `finals` and all jobs that they need."""
    needed = [with_needs([final]) for final in finals]
    needed.sort(key=lambda jobs: -sum(job.cost.seconds for job in jobs.values()))
    return {
        stem: rank * 10**7 + _within_figure(job)
        for rank, jobs in enumerate(needed)
        for stem, job in jobs.items()
    }
