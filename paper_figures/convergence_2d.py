"""The error of the paper's method in 2D against the cube root of its size."""

import numpy as np
from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "The guaranteed bound on the relative error after each step of the paper's method, against "
    "the size of the near-best partition (left) and the unknowns N of the solution (right). A "
    "straight line is exponential convergence in the cube root."
)


def draw(tables: style.Tables) -> Figure:
    figure, (by_size, by_unknowns) = style.panels(2, height=2.9)
    table = tables["paper_meshes_2d"].query("stage == 'near-best'")
    for index, (problem, rows) in enumerate(table.groupby("problem", sort=False)):
        steps = rows.groupby("step").agg({"d": "sum", "unknowns": "max", "bound": "max"})
        look = style.series(index) | {"label": style.literal(problem)}
        by_size.semilogy(np.cbrt(steps["d"]), steps["bound"], **look)
        by_unknowns.semilogy(np.cbrt(steps["unknowns"]), steps["bound"], **look)
    by_size.set(xlabel=r"$(\#\mathcal{D}_i)^{1/3}$", ylabel="relative error bound")
    by_unknowns.set(xlabel="$N^{1/3}$")
    style.legend_below(figure, by_size)
    return figure
