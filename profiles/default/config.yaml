# Snakemake applies this to every run, and it wins over any --profile. So it holds nothing that a
# site may need to set. It must lie next to the Snakefile.
scheduler: greedy # the default one starts an ILP solver for every job
rerun-incomplete: true
rerun-triggers: mtime # a path already names its settings and code
