"""REDUCE's count in 1D on the worst loads, against the degree."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from paper_figures import style
from paper_figures.counts import steps_to_reach

CAPTION = (
    "Left: the steps of REDUCE on the worst load. Solid lines are suprema over all loads, and "
    "dotted ones the largest count that a search found: lower bounds, which do not show that the "
    "count levels off. Right: the supremum after each step in "
    "the first family; circles are the solver's own errors on the last step's worst load."
)


def draw(tables: style.Tables) -> Figure:
    figure, (by_degree, by_step) = style.panels(2, height=3.2)
    table = tables["worst_loads_1d"]
    table = table.assign(worst=table["supremum"].fillna(table["reduction"]))
    families = table.groupby(["elements", "reaction", "theta", "rho"], sort=False)
    for index, ((elements, reaction, theta, rho), rows) in enumerate(families):
        counts = rows.groupby(["p", "load"])["worst"].agg(steps_to_reach, rho).groupby("p").max()
        sigma = rf"\sigma_{{\max}} = {reaction:g}" if reaction else r"\sigma = 0"
        label = rf"$n = {elements}$, ${sigma}$, $\theta = {theta:g}$, $\rho = {rho:g}$"
        line = "-" if rows["supremum"].notna().all() else ":"
        by_degree.plot(counts, linestyle=line, label=label, **style.series(index))
    first = next(iter(families))[1].query("load == 'worst'")
    for index, (p, rows) in enumerate(first.groupby("p")):
        colour = style.COLOURS[-1 - index % len(style.COLOURS)]
        by_step.semilogy(rows["iteration"], rows["worst"], color=colour, label=f"$p = {p}$")
        by_step.semilogy(rows["iteration"], rows["reduction"], "o", color=colour, fillstyle="none")
    degrees = sorted(table["p"].unique())
    by_degree.set(xscale="log", xlabel="degree $p$", ylabel="steps on $n$ elements", ylim=(0, None))
    by_degree.set_xticks(degrees, [str(degree) for degree in degrees])
    by_degree.xaxis.set_minor_locator(NullLocator())
    by_step.set(xlabel="step", ylabel="error / best first error")
    by_step.locator_params(axis="x", integer=True)
    by_step.legend(ncols=2, columnspacing=0.8, handlelength=1.2)
    style.legend_below(figure, by_degree, 2)
    return figure
