"""One module a figure: a `CAPTION`, and `draw(tables)`, which returns a matplotlib figure."""
