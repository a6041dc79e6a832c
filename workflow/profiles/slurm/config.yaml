# ./run figures --profile slurm
__use_yte__: true # a value that starts with ? is Python
__definitions__:
  - from cfmimo.pipeline.clusters import slurm_status_command
executor: slurm
jobs: 100
local-cores: 2 # for the short jobs, which are not submitted
retries: 2 # memory and run time double on each
latency-wait: 60
slurm-status-command: ?slurm_status_command() # sacct, or squeue where there is no accounting
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short
