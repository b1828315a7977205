"""Marking, REDUCE, the hp-AFEM loop, and the methods that are handed to it."""
