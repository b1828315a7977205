"""Example 1: the gap of the corrected lacunary polynomial."""

import numpy as np
from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "The polynomial of degree 2^L: the share of its squared error that linear functions remove "
    "on the uniform mesh of each level. It is exactly 0 before level L."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["lacunary_degree"]
    table = table[table["version"] == "corrected"]
    figure, (axes,) = style.panels(height=2.5)
    for index, (levels, rows) in enumerate(table.groupby("levels")):
        look = style.series(index)
        look.update(zorder=10 - index, label=f"$L = {levels}$")
        axes.plot(rows["level"], rows["linear_gain"], **look, ms=3 + 1.2 * index, mfc="white")
    axes.set(xlabel="level", ylabel="gain from linears", xticks=np.unique(table["level"]))
    style.legend_below(figure, axes, columns=5)
    return figure
