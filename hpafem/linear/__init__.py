"""Sparse factorisations, and the limit on their threads."""
