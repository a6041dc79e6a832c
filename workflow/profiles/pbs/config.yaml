# ./run figures --profile pbs        For PBS Pro and OpenPBS. Adapt the qsub line for Torque.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs &&
  qsub -V -S /bin/sh -N cfmimo-{rule} -j oe -o .snakemake/cluster_logs/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# The executor crashes if Ctrl-C kills this command.
cluster-generic-status-cmd: >-
  trap "" INT; "$CFMIMO_PYTHON" -m cfmimo.cli.batch_status pbs --grace-seconds 60
cluster-generic-cancel-cmd: qdel
jobscript: jobscript.sh
jobs: 100
local-cores: 2 # for the short jobs, which are not submitted
retries: 2 # memory and run time double on each
latency-wait: 60
seconds-between-status-checks: 30 # each check calls qstat once for each unfinished job
