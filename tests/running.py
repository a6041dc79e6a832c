"""Doing jobs in the test's own process, which is quicker than to start Snakemake."""

import json

from threadpoolctl import threadpool_limits

from cfmimo.pipeline.code.fingerprint import package_stamp
from cfmimo.pipeline.jobs.main import execute
from cfmimo.pipeline.planning.store import with_needs


def run_here(jobs, store):
    """Run the jobs, and those that they need, in this process. Returns their warnings."""
    found, stamp = [], package_stamp()
    with threadpool_limits(1):  # as in a job: threads round differently, and slow small matrices
        for job in with_needs(jobs).values():
            if not (store / job.files()[0]).exists():
                found += execute(json.loads(json.dumps(job.settings(store, stamp)))).warnings
    return found
