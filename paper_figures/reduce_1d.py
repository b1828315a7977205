"""REDUCE's count in 1D against the degree and the reduction factor."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from paper_figures import style

CAPTION = (
    "Iterations of REDUCE until the true error has fallen by ρ: against the degree p for the "
    "smallest ρ, and against ρ for all degrees. Lines are means and bands the whole range; dotted "
    "lines are the mean count until the solver has proved the reduction."
)


def draw(tables: style.Tables) -> Figure:
    figure, (by_degree, by_factor) = style.panels(2, height=2.9)
    table, keys = tables["reduce_1d"], ["case", "rho"]
    calls = table.groupby(keys).last()
    calls["count"] = table[table["reduction"] <= table["rho"]].groupby(keys)["iteration"].min()
    calls = calls.reset_index().assign(inverse=lambda rows: 1 / rows["rho"])
    hardest = calls[calls["rho"] == calls["rho"].min()]
    for axes, chosen, variable in ((by_degree, hardest, "p"), (by_factor, calls, "inverse")):
        for index, (_, rows) in enumerate(chosen.groupby("theta")):
            groups, line = rows.groupby(variable), style.series(index)
            counts = groups["count"].agg(["min", "mean", "max"])
            x, colour = counts.index, line["color"]
            axes.fill_between(x, counts["min"], counts["max"], color=colour, alpha=0.13, lw=0)
            axes.semilogx(x, counts["mean"], **line, label=rf"$\theta = {rows['theta'].iloc[0]:g}$")
            axes.semilogx(x, groups["iteration"].mean(), ":", color=colour)
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_ylim(0, 1.08 * max(calls["iteration"].max(), 1))
        axes.locator_params(axis="y", integer=True)
    degrees = sorted(calls["p"].unique())
    by_degree.set_xticks(degrees, [str(degree) for degree in degrees])
    by_degree.set(xlabel="$p$", ylabel="iterations")
    by_factor.set_xlabel(r"$1/\rho$")
    style.legend_below(figure, by_degree)
    return figure
