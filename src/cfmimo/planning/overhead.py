"""Keeping Snakemake's own process from competing with the jobs for a core.

Neither of these has an option. On a Snakemake that names them otherwise, a run is only slower.
"""

from contextlib import suppress
from typing import Any

_DEFAULT_RATE_LIMIT = (100, 1)  # jobs, seconds


def lighten(workflow: Any, benchmark_module: Any) -> None:
    """To be called when a run starts."""
    # A benchmark's sample costs 9 ms, and the default is two a second for each running job.
    benchmark_module.BENCHMARK_INTERVAL_SHORT = 3
    # Under a rate limit each finished job leaves a timer that reschedules all waiting jobs every
    # second, for the rest of the run. We never come near the default limit; a user's own stays.
    with suppress(AttributeError):
        limit = workflow.scheduler.job_rate_limiter
        if (limit.max_jobs, limit.timespan) == _DEFAULT_RATE_LIMIT:
            workflow.scheduler.job_rate_limiter = None
