# Keeps Snakemake's own process from taking a core from the jobs. Neither of these has an option.
# On a Snakemake that names them otherwise, a run is only slower.
from contextlib import suppress

from snakemake import benchmark as sampling

# A benchmark's sample costs 9 ms, and the default is two a second for each running job.
sampling.BENCHMARK_INTERVAL_SHORT = 3


onstart:
    # Under a rate limit each finished job leaves a timer that reschedules all waiting jobs every
    # second, for the rest of the run. We never come near the default limit; a user's own stays.
    with suppress(AttributeError):
        limit = workflow.scheduler.job_rate_limiter
        if (limit.max_jobs, limit.timespan) == (100, 1):
            workflow.scheduler.job_rate_limiter = None
