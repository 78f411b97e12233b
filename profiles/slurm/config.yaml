# snakemake --profile profiles/slurm; it needs snakemake-executor-plugin-slurm.
# Only the replications go to the cluster. Each job declares its threads, memory and time.
executor: slurm
jobs: 100
latency-wait: 60
slurm-status-command: squeue   # works without accounting
# default-resources:
#   slurm_account: your_account
#   slurm_partition: your_partition
