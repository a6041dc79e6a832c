# ./run figures --profile sge        For Grid Engine.
#
# Only a consumable resource reserves memory, and `qconf -sc` shows which one your site has.
# mem_free picks a node that has the memory at that moment. h_vmem limits virtual memory, which
# includes the libraries' address space, and h_stack keeps a thread's stack from taking all of it.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs &&
  qsub -terse -V -cwd -S /bin/sh -N cfmimo-{rule} -j y -o .snakemake/cluster_logs/
  -l mem_free={resources.mem_mb}M -l h_vmem=$(({resources.mem_mb} + 1500))M -l h_stack=16M
  -l h_rt=$(({resources.runtime} * 60))
# The executor crashes if Ctrl-C kills this command.
cluster-generic-status-cmd: >-
  trap "" INT; "$CFMIMO_PYTHON" -m cfmimo.cli.batch_status sge --grace-seconds 60
cluster-generic-cancel-cmd: qdel
jobscript: jobscript.sh
jobs: 100
local-cores: 2 # for the short jobs, which are not submitted
retries: 2 # memory and run time double on each
latency-wait: 60
seconds-between-status-checks: 30 # each check calls qstat once for each unfinished job
