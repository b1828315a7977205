"""Guaranteed intervals for numbers that depend on the solution; see docs/quantities.md."""
