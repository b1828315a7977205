"""Equilibrated fluxes and the guaranteed bound on the energy error."""
