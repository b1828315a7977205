"""Theorem 3.2: counted and timed cost of the hp tree."""

import numpy as np
from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.tree_curves import family_label

CAPTION = (
    "Node updates (left) and elapsed time with the local errors known (right). "
    "The numbers are the fitted exponents of N."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["nearbest_cost"]
    figure, (counts, times) = style.panels(2, height=3.0)
    for index, (shape, rows) in enumerate(table.groupby("shape", sort=False)):
        look = style.series(index)
        for axes, column in ((counts, "work"), (times, "seconds")):
            sizes, values = rows.loc[rows[column] > 0, ["N", column]].to_numpy(float).T
            axes.loglog(sizes, values, **look, label=family_label(shape))
            if len(sizes) > 2:
                slope = np.polyfit(np.log(sizes), np.log(values), 1)[0]
                end = sizes.max(), values.max()
                axes.annotate(
                    f"{slope:.2f}", end, (5, -3), textcoords="offset points", color=look["color"]
                )
    sizes = np.geomspace(table["N"].min(), table["N"].max())
    squares = sizes[sizes**2 / 2 <= 4 * table["work"].max()]
    counts.loglog(squares, squares**2 / 2, **style.BOUND, label="$N^2/2$")
    counts.loglog(sizes, sizes * np.log2(sizes), "k:", lw=0.9, label=r"$N\log_2 N$")
    for axes, label in ((counts, "node updates"), (times, "seconds")):
        axes.set(xlabel="$N$", ylabel=label, xlim=(sizes[0] / 1.5, 3 * sizes[-1]))
    style.legend_below(figure, counts, columns=5)
    return figure
