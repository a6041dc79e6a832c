# What all rules share: the plan, and the paths that follow from it.
import atexit
import gc
import logging
import sys
from pathlib import Path

WORKFLOW = Path(str(workflow.current_basedir)).parent
JOB_SCRIPT = WORKFLOW / "scripts/job.py"

# In a checkout, plan with the code beside this workflow, whichever cfmimo is installed.
if (WORKFLOW.parent / "src").is_dir():
    sys.path.insert(0, str(WORKFLOW.parent / "src"))

# Collecting garbage during the imports and at the end would take a fifth of a short run.
if workflow.modifier.is_main_snakefile():
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)

from snakemake.io import sourcecache_entry

from cfmimo.pipeline import clusters
from cfmimo.pipeline.jobs import warm_server
from cfmimo.pipeline.planning import workarounds
from cfmimo.pipeline.planning.lookup import Lookup
from cfmimo.pipeline.planning.plan import STAGE_TARGETS, study_rule
from cfmimo.pipeline.planning.store import SUFFIXES

workarounds.cancel_timers_at_exit()
if workflow.modifier.is_main_snakefile():  # a workflow that imports ours keeps its own messages
    logger.addFilter(workarounds.shorten_disk_error)
    logging.raiseExceptions = False  # or each line that a full disk loses prints a traceback


def before_jobs():
    """Our `onstart`, which the plan registers so that it also runs in a module."""
    workarounds.lengthen_default_timespan(workflow.scheduling_settings.max_jobs_per_timespan)
    if workflow.local_exec:
        warm_server.start(JOB_SCRIPT)
    else:
        clusters.cancel_all_on_interrupt(workflow.scheduler)


planned = Lookup(workflow, before_jobs)
clusters.prepare(workflow)
logger.info("", extra={"cfmimo": (workflow, planned)})  # for --logger cfmimo, which shows progress


def stored(stage):
    """The files of `stage` that a job reads, if its config needs any.

    A path names all that the file depends on, so dates say nothing.
    """
    return ancient(planned.inputs(stage))


def result(stage):
    """results/data/STAGE/SETTINGS-HASH/CHUNK, with each of the rule's suffixes."""
    return [planned.pattern("data", suffix, stage) for suffix in SUFFIXES[stage]]


def delivery_flag(wildcards):
    """The flag of a file that is out of date, or else the Snakefile, which has no effect.

    Snakemake records both as the Snakefile, or --summary would say that the inputs have changed.
    """
    flag, snakefile = planned.flag_unless_delivered(wildcards), str(workflow.main_snakefile)
    return sourcecache_entry(flag, snakefile) if flag else ancient(snakefile)
