name: track

on:
  pull_request:

permissions:
  contents: read

jobs:
  track:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      # The checkout is the pull request merged into its base, which is thus the first parent.
      - run: make track BASE=HEAD^1
      - name: Publish the counts and times
        if: ${{ !cancelled() && hashFiles('results/bench/track.md') != '' }}
        run: cat results/bench/track.md >> "$GITHUB_STEP_SUMMARY"
