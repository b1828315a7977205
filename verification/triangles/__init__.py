"""The claims about Poisson's equation on triangles (the paper's section 5)."""
