"""The best continuous error against the best broken one, on intervals."""

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from paper_figures import style

CAPTION = (
    "The best continuous and the best broken error differ by rounding alone, for every degree."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels(height=2.2)
    table = tables["c3_1d"]
    difference = (table["continuous"] / table["broken"] - 1) * 1e15
    axes.plot(table["p"], difference, ls="", alpha=0.6, **style.series(0))
    axes.axhline(0, **style.BOUND)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.set(xlabel="$p$", ylabel=r"(continuous / broken $-$ 1) $\times\,10^{15}$")
    return figure
