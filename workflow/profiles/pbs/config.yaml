# ./run figures --profile pbs        For PBS Pro and OpenPBS. Adapt the qsub line for Torque.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -N cfmimo-{rule} -o /dev/null -e /dev/null
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
jobs: 100
local-cores: 2 # for the short jobs, which are not submitted
retries: 2 # memory and run time double on each
latency-wait: 60
