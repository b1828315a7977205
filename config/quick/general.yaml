# Every case draws its random numbers from this seed and its own parameters.
seed: 2016
# Your own problems (.toml) and strategies (.py), relative to the config file that lists them.
problem_files: []
strategy_files: []
# Ids of the claims and sections to report; all of them if empty.
only: []
results: results
controls: true
limit_factor: 3
