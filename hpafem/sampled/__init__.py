"""The problem's data as piecewise polynomials, with their misfit."""
