"""Refusing a run that no machine would finish, and ordering the jobs of any other."""

from collections.abc import Iterable

from cfmimo.errors import InputError
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.planning.store import Job, Node, is_stored, with_needs
from cfmimo.stages.declaration import Size

_QUICK_SECONDS = 1.5


def check_memory(job: Job, config: Config, size: Size) -> None:
    needed, limit = job.cost.least_mb / 1024, config.limits.job_memory_gb
    if needed > limit:
        raise InputError(
            f"A job of {job.stage} would need at least {needed:.0f} GB of memory, past "
            f"limits.job_memory_gb = {limit:g}. Lower network.rus ({size.rus}), network.ues "
            f"({size.ues}) or network.antennas ({size.antennas}), or raise that limit."
        )


class JobCount:
    """Counts a target's jobs while its points are planned."""

    def __init__(self, config: Config) -> None:
        self._limit, self._total = config.limits.jobs, 0
        self._seen: set[tuple[str, range, int]] = set()

    def add(self, nodes: Iterable[Node], chunks: list[range]) -> None:
        for node in nodes:
            if (key := (node.folder, chunks[0], len(chunks))) not in self._seen:
                self._seen.add(key)
                self._total += is_stored(node.stage) * (
                    1 if node.stage == "search" else len(chunks)
                )
                self.add(node.inputs.values(), chunks)
        if self._total > self._limit:
            advice = "Sweep fewer points"
            if len(chunks) > 10:
                advice = (
                    f"Raise chunk_layouts ({len(chunks[0])}), lower layouts ({chunks[-1].stop})"
                )
            raise InputError(
                f"This takes more than limits.jobs = {self._limit} jobs. {advice}, or raise that "
                "limit."
            )


def _within_figure(job: Job) -> int:
    """What others wait for goes first, then the longest, so that no core idles at the end."""
    if job.cost.seconds < _QUICK_SECONDS:
        return 3 * 10**6
    return min(round(job.cost.seconds), 10**6) + (10**6 if job.stage == "search" else 0)


def priorities(finals: Iterable[Job]) -> dict[str, int]:
    """By stem, for the `finals` and all that they need. The cheapest figure comes first."""
    needed = [with_needs([final]) for final in finals]
    needed.sort(key=lambda jobs: -sum(job.cost.seconds for job in jobs.values()))
    return {
        stem: rank * 10**7 + _within_figure(job)
        for rank, jobs in enumerate(needed)
        for stem, job in jobs.items()
    }
