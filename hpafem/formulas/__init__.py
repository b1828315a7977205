"""Expressions in x and y: parsing and evaluating them."""
