# Snakemake applies this to every run, beside any --profile. It must lie next to the Snakefile.
scheduler: greedy # the default one starts an ILP solver for every job
rerun-incomplete: true
rerun-triggers: mtime # a path already names its settings and code
max-jobs-per-timespan: 60000/10m # the default rate, with far fewer timers: see planning/workarounds.py
