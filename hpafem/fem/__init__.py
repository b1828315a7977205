"""The problem, conforming spaces, assembly, the linear solve and the error estimators."""
