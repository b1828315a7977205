"""Polynomials on the reference point, interval and triangle; conventions are in `simplex`."""
