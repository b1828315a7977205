"""Theorem 3.2: the hp algorithm against the best hp partitions."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.tree_curves import draw_bound

CAPTION = (
    "Left: the error of the hp algorithm and the exact optimum; a curve that drops out of the "
    "panel has fallen to zero or below its range. Right: the error over the bound of Theorem 3.2, "
    "for n ≥ N/2."
)


def draw(tables: style.Tables) -> Figure:
    return draw_bound(tables["hp_tree"])
