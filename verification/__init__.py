"""Numerical checks of the paper's claims: experiments, their judges and negative controls."""
