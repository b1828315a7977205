"""The work that each strategy needs for a coarsened solution, a dot a problem."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from paper_figures import style

CAPTION = (
    "The cost of a coarsened solution at the last target, over the least of any strategy shown. "
    "Each rival has its cheapest choice of parameters. A dot is a finished problem, and the bar "
    "is their median."
)
_PANELS = {"work": "work: unknowns of all solves", "peak_unknowns": "unknowns of the largest solve"}


def draw(tables: style.Tables) -> Figure:
    table = tables["league"]
    runs = table[table["finish"] == "coarsened"].dropna(subset="score")
    runs = runs[runs["target"] == runs.groupby("problem")["target"].transform("min")]
    runs = runs.sort_values("work", kind="stable").drop_duplicates(["problem", "strategy"])
    costs = runs[list(_PANELS)].astype(float).clip(lower=1)
    costs /= costs.groupby(runs["problem"]).transform("min")
    medians = costs.groupby(runs["strategy"]).median().sort_values("work", kind="stable")
    places = runs["strategy"].map({name: k for k, name in enumerate(medians.index)})

    figure, panels = style.panels(2, height=1.0 + 0.23 * len(medians))
    for axes, (column, label) in zip(panels, _PANELS.items()):
        for dimension in (1, 2):
            here = runs["dimension"] == dimension
            heights = places[here] + 0.24 * (dimension - 1.5)
            look = style.series(dimension - 1)
            axes.plot(costs.loc[here, column], heights, linestyle="", label=f"{dimension}D", **look)
        axes.plot(medians[column], range(len(medians)), "k|", markersize=11, label="median")
        axes.set_xlim(0.9, 1.2 * max([2, *costs[column]]))
        axes.set(xscale="log", xlabel=label, ylim=(len(medians) - 0.4, -0.6))
        axes.set_yticks(range(len(medians)), map(style.literal, medians.index))
        axes.xaxis.set_major_locator(LogLocator(2))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
    panels[1].tick_params(labelleft=False)
    style.legend_below(figure, panels[0])
    return figure
