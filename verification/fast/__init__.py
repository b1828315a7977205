"""The default method, as its users meet it: its error bound, and what it solves."""
