# snakemake --profile profiles/slurm, with snakemake-executor-plugin-slurm installed.
# The rules declare their own threads, memory and run time.
executor: slurm
jobs: 50
latency-wait: 60
# default-resources:
#   slurm_partition: your-partition
#   slurm_account: your-account
