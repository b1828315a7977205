"""C3 against the degree, and how its two bounds close in."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from paper_figures import style
from paper_figures.triangle_axes import degree_axis

CAPTION = (
    "Left: the upper bound on C_3 for each pattern of degrees, with the paper's growth drawn "
    "through the largest value at the lowest degree. Right: the lower and upper bounds at the "
    "highest degree close in as W is bisected towards the vertices."
)
_LINES = {"l-shape": "-", "slit": ":", "square": "-."}


def draw(tables: style.Tables) -> Figure:
    table = tables["c3_growth"]
    figure, (growth, settling) = style.panels(2, height=3.1)
    patterns = list(table["pattern"].unique())
    for (domain, pattern), rows in table.groupby(["domain", "pattern"], sort=False):
        look = style.series(patterns.index(pattern))
        look["linestyle"] = _LINES[str(domain)]
        last = rows.groupby("p")["upper"].last()
        growth.plot(last.index, last, label=f"{domain}, {pattern}", **look)
        top = rows[rows["p"] == table["p"].max()]
        if domain == "l-shape":
            settling.plot(top["levels"], top[["lower", "upper"]], **look)
            settling.fill_between(
                top["levels"], top["lower"], top["upper"], color=look["color"], alpha=0.2, lw=0
            )
    degrees = np.geomspace(table["p"].min(), table["p"].max())
    bound = (1 + np.log(degrees)) ** 1.5
    first = table[table["p"] == table["p"].min()].groupby("case")["upper"].last().max()
    growth.plot(degrees, first * bound / bound[0], label=r"$c\,(1+\log p)^{3/2}$", **style.BOUND)
    degree_axis(growth, table["p"])
    growth.set(ylabel="$C_3$", ylim=(0, None))
    settling.set(
        xlabel="bisections of $W$ towards the vertices",
        ylabel=f"bounds on $C_3$, L-shape, $p = {table['p'].max()}$",
        ylim=(0, None),
    )
    settling.xaxis.set_major_locator(MultipleLocator(2))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
