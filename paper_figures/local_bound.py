"""The local constant of Theorem 5.1's projector against the degree."""

import numpy as np
from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.triangle_axes import degree_axis

CAPTION = (
    "The largest local constant over all triangles and meshes, for each pattern of degrees, with "
    "the paper's growth drawn through the largest value at the lowest degree."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["local_bound"]
    figure, (axes,) = style.panels(height=2.9)
    for index, (pattern, rows) in enumerate(table.groupby("pattern", sort=False)):
        axes.plot(rows.groupby("p")["constant"].max(), label=pattern, **style.series(index))
    degrees = np.geomspace(table["p"].min(), table["p"].max())
    bound, first = (1 + np.log(degrees)) ** 1.5, table.groupby("p")["constant"].max().iloc[0]
    axes.plot(degrees, first * bound / bound[0], label=r"$c\,(1+\log p)^{3/2}$", **style.BOUND)
    degree_axis(axes, table["p"])
    axes.set(ylabel="local constant", ylim=(0, None))
    style.legend_below(figure, axes, 3)
    return figure
