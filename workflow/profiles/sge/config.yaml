# ./run figures --profile sge        For Grid Engine. Your site may name the memory otherwise.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -terse -V -cwd -S /bin/sh -N cfmimo-{rule} -o /dev/null -e /dev/null
  -l mem_free={resources.mem_mb}M -l h_rt=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
jobs: 100
local-cores: 2 # for the short jobs, which are not submitted
retries: 2 # memory and run time double on each
latency-wait: 60
