"""Piecewise polynomials, data sampling and the local error functionals e_{K,d}."""
