"""Timings: asv suites, the performance targets and the race. See docs/benchmarks.md."""
