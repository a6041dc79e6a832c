# What all rules share: the plan, and the paths that follow from it.
import sys
from pathlib import Path

WORKFLOW = Path(str(workflow.current_basedir)).parent
JOB_SCRIPT = WORKFLOW / "scripts/job.py"

# In a checkout, plan with the code beside this workflow, whichever cfmimo is installed.
if (WORKFLOW.parent / "src").is_dir():
    sys.path.insert(0, str(WORKFLOW.parent / "src"))

from snakemake.io import sourcecache_entry

from cfmimo.pipeline import clusters
from cfmimo.pipeline.config.layers import workflow_layers
from cfmimo.pipeline.jobs import warm_server
from cfmimo.pipeline.planning.lookup import Lookup
from cfmimo.pipeline.planning.plan import STAGE_TARGETS, study_rule
from cfmimo.pipeline.planning.store import SUFFIXES
from cfmimo.pipeline.planning.workarounds import cancel_timers_at_exit

cancel_timers_at_exit()

planned = Lookup(workflow, workflow_layers(workflow))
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


onstart:
    planned.start()
    if workflow.local_exec:
        warm_server.start(JOB_SCRIPT)


onerror:
    if "cfmimo" not in workflow.output_settings.log_handler_settings:
        planned.repeat_errors()
