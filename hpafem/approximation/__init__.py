"""Piecewise polynomials and the local error functionals e_{K,d}."""
