"""Each strategy's ratio to the optimum as its error falls, a panel a problem."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from paper_figures import style

CAPTION = (
    "#D over the least #D at the same error, for the first solution that meets each target error. "
    "Coloured lines are raw. The grey band spans all coarsened solutions, and the dashed line is "
    "the optimum."
)
_COLUMNS = 3
_BAND: dict[str, Any] = {"color": "#c4c4c4", "linewidth": 3, "label": "all, coarsened"}


def draw(tables: style.Tables) -> Figure:
    table = tables["league"]
    table = table[table["best_of_finish"]].sort_values("dimension", kind="stable")
    looks = {name: style.series(k) for k, name in enumerate(table["strategy"].unique())}
    by_problem = table.groupby("problem", sort=False)
    rows = -(-by_problem.ngroups // _COLUMNS)
    figure, panels = style.panels(min(_COLUMNS, by_problem.ngroups), rows, height=1.8 + 0.7 / rows)
    for axes, (problem, here) in zip(panels, by_problem):
        band = here[here["finish"] == "coarsened"].groupby("target")["ratio"].agg(["min", "max"])
        axes.fill_between(band.index, band["min"], band["max"], **_BAND)
        raw = here[here["finish"] == "raw"]
        for layer, (name, curve) in enumerate(raw.groupby("strategy", sort=False)):
            axes.plot(curve["target"], curve["ratio"], zorder=3 - layer / 100, **looks[str(name)])
        axes.axhline(1, **style.BOUND)
        axes.set(xscale="log", yscale="log", ylim=(0.92, 1.15 * max(2, here["ratio"].max())))
        axes.set_xlim(1.4 * here["target"].max(), here["target"].min() / 1.4)
        axes.set_title(f"{style.literal(problem)} ({here['dimension'].iloc[0]}D)")
        axes.yaxis.set_major_locator(LogLocator(2))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_minor_locator(NullLocator())
    for axes in panels[by_problem.ngroups :]:
        axes.set_axis_off()
    figure.supxlabel("target error, relative", fontsize="medium")
    figure.supylabel("#D / least #D", fontsize="medium")
    handles = [Line2D([], [], label=style.literal(name), **look) for name, look in looks.items()]
    figure.legend(handles=[*handles, Patch(**_BAND)], loc="outside upper center", ncols=5)
    return figure
