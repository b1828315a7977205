# snakemake --profile workflow/profiles/slurm; see docs/cluster.md.
executor: slurm
jobs: 100
latency-wait: 60

# Short jobs share an allocation. The plugin runs them one after another, so it has one core.
cores: 1
local-cores: 2
group-components:
  short: 8

# Most jobs end within a minute, so do not wait long before asking.
slurm-init-seconds-before-status-checks: 10
