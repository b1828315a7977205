"""hp-adaptive finite elements with a guaranteed error bound."""
