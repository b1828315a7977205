# snakemake --profile workflow/profiles/slurm; see docs/cluster.md.
executor: slurm
jobs: 100
latency-wait: 60

# Short jobs share an allocation, in which they run two at a time.
cores: 2
local-cores: 2
group-components:
  short: 12
  figures: 20

# Most jobs end within a minute, so do not wait long before asking.
slurm-init-seconds-before-status-checks: 10
