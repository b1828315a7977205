"""Plain numbers read from a solution: integrals, fluxes and extreme values."""
