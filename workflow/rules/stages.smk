# One rule for each stage, then search, table, plot and page. What each reads is in
# src/cfmimo/planning/scenario.py.
#
# Lint exception: no rule names a conda environment. Jobs run the Python that runs Snakemake,
# which environment.yml or requirements.lock pins.
for stage, suffixes in SUFFIXES.items():

    rule:
        name:
            stage
        input:
            # An output's path names all that it depends on, so dates say nothing.
            ancient(planned.job_inputs(stage)),
        output:
            [planned.pattern("data", stage, suffix) for suffix in suffixes],
        log:
            planned.pattern("logs", stage, ".log"),
        benchmark:
            planned.pattern("benchmarks", stage, ".tsv")
        wildcard_constraints:
            folder="[^/]+",
            part="[^/.]+",
        priority: planned.priority(stage)
        localrule: stage not in HEAVY
        threads: 1
        resources:
            mem_mb=planned.mem_mb(stage),
            runtime=planned.minutes(stage),
        params:
            orders=planned.orders(stage),
            command=lambda wildcards, output: [
                sys.executable,
                f"{workflow.basedir}/workflow/scripts/job.py",
            ],
        shell:
            "printf %s {params.orders:q} | {params.command:q} {log:q}"
