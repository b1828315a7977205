"""The best continuous error against the best broken one, on intervals."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.ticks import plain_ticks

CAPTION = (
    "The best continuous and the best broken error differ by rounding alone, for every degree."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels(height=2.5)
    table = tables["c3_1d"]
    difference = (table["continuous"] / table["broken"] - 1) * 1e15
    axes.plot(table["p"], difference, ls="", alpha=0.6, **style.series(0))
    axes.axhline(0, **style.BOUND)
    axes.set_xscale("log")
    plain_ticks(axes.xaxis, (1, 2, 5))
    axes.set(xlabel="$p$", ylabel=r"relative difference $\times\,10^{15}$")
    return figure
