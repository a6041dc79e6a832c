# ./run figures --profile slurm
executor: slurm
jobs: 100
local-cores: 2 # for the short jobs, which are not submitted
retries: 2 # memory and run time double on each
latency-wait: 60
slurm-status-command: squeue # the default, sacct, needs Slurm's accounting
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short
