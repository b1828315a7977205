# Snakemake reads this profile by itself.

# Rules start their own processes, so Snakemake need not start a copy of itself for each.
force-use-threads: true
scheduler: greedy

# A killed run resumes. The Snakefile takes a lock that dies with the process.
nolock: true
rerun-incomplete: true

keep-going: true
quiet: [host, reason]
