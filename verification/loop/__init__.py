"""The claims about the hp-AFEM loop, by one code path in 1D and 2D."""
