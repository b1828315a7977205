"""The work that each strategy needs for a coarsened solution, a dot a problem."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from paper_figures import style

CAPTION = (
    "The cost of a coarsened solution at the last target, over the least of any strategy shown. "
    "Each rival has its cheapest choice of parameters. A dot is a finished problem, and the bar "
    "is their median. The order is the table's: first by problems missed, then by median work."
)
_PANELS = {"work": "work: unknowns of all solves", "peak_unknowns": "unknowns of the largest solve"}


def draw(tables: style.Tables) -> Figure:
    table = tables["league"]
    table = table[table["target"] == table.groupby("problem")["target"].transform("min")]
    table = table[(table["finish"] == "coarsened") & (table["outcome"] != "not applicable")]
    entered = table.groupby("strategy")["problem"].nunique()
    runs = table.dropna(subset="score").sort_values("work", kind="stable")
    runs = runs.drop_duplicates(["problem", "strategy"])
    finished = runs.groupby("strategy").size()
    costs = runs[list(_PANELS)].astype(float).clip(lower=1)
    costs /= costs.groupby(runs["problem"]).transform("min")
    medians = costs.groupby(runs["strategy"]).median()
    medians = medians.assign(missed=entered[finished.index] - finished)
    medians = medians.sort_values(["missed", "work"])
    names = [
        f"{name} ({finished[name]} of {entered[name]})" if missed else str(name)
        for name, missed in zip(medians.index, medians["missed"])
    ]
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
        axes.set_yticks(range(len(medians)), map(style.literal, names))
        axes.xaxis.set_major_locator(LogLocator(2))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
    panels[1].tick_params(labelleft=False)
    style.legend_below(figure, panels[0])
    return figure
