"""Example 2: the gain from one more degree, at the two ends of the interval."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from paper_figures import style

CAPTION = (
    "The ratio e_{K,p+1} / e_{K,p} for x^α. On the interval that touches 0 it does not depend on "
    "the level; on the rightmost one it falls like h²."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["error_ratio"]
    table = table[table["p"].isin([1, 2, 4, 8, 16])]
    figure, (left, right) = style.panels(2, height=2.7)
    for axes, end, title in ((left, "left", "$K = (0, h)$"), (right, "right", "$K = (1 - h, 1)$")):
        for index, (p, rows) in enumerate(table[table["end"] == end].groupby("p")):
            axes.plot(rows["level"], rows["ratio"], **style.series(index), label=f"$p = {p}$")
        axes.set(title=title, xlabel=r"level, $-\log_2 h$", ylabel="$e_{K,p+1} / e_{K,p}$")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    left.set_ylim(0, 1)
    right.set_yscale("log")
    style.legend_below(figure, left, columns=5)
    return figure
