"""The catalogue of plausible bugs that the negative controls inject, a module for each topic."""
