"""Conforming spaces, assembly, the Galerkin solve, the residual and the paper's estimators."""
