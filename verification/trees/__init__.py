"""The claims about tree approximation (the paper's section 3 and its two examples)."""
