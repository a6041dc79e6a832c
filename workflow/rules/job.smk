# The shape of a job.


# The other rules inherit this one, which has no jobs of its own. A stage's code is the module of its
# rule's name in src/cfmimo/stages/, and that of the other jobs is in src/cfmimo/pipeline/jobs/. Those
# marked `localrule` take seconds, less than a cluster's scheduler would add.
#
# Lint exception: no rule names a conda environment. Jobs run the Python that runs Snakemake,
# which environment.yml or requirements.lock pins.
rule stored_result:
    output:
        planned.pattern("data", ".none", "stored_result"),
    log:
        planned.pattern("logs", ".log"),
    wildcard_constraints:
        folder="[^/]+",
        part="[^/.]+",
    priority: planned.priority
    threads: 1
    resources:
        mem_mb=planned.mem_mb,
        runtime=planned.minutes,
    params:
        settings=planned.job_settings,
        command=lambda wildcards, output: [sys.executable, str(JOB_SCRIPT)],
    shell:
        "printf %s {params.settings:q} | {params.command:q} {log:q}"
