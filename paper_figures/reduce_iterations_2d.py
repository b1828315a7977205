"""The passes of REDUCE in 2D against the degree, on the worst loads and on given problems."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.counts import steps_to_reach
from paper_figures.triangle_axes import degree_axis

CAPTION = (
    "Left: the most passes that any load needs to halve its error with θ = 1, from uniform (solid) "
    "and mixed (dotted) degrees. Right: the passes on each problem, the larger of the two starts, "
    "beside the count that Proposition 2.2 gives with the best constants r and R of a coarse "
    "partition."
)


def draw(tables: style.Tables) -> Figure:
    runs, constants = tables["reduce_runs_2d"], tables["estimator_constants_2d"]
    loads = tables["worst_loads_2d"].query("theta == 1")
    figure, (worst, given) = style.panels(2, height=3.2)
    for index, (domain, of_domain) in enumerate(loads.groupby("domain", sort=False)):
        for pattern, rows in of_domain.groupby("pattern", sort=False):
            passes = rows.groupby("p")["supremum"].agg(steps_to_reach, rows["rho"].iloc[0])
            line, label = ("-", domain) if pattern == "uniform" else (":", None)
            worst.plot(passes, linestyle=line, label=label, **style.series(9 - index))
    degree_axis(worst, loads["p"])
    worst.set(ylabel=r"supremum of the passes for $\rho = 1/2$", ylim=(0, None))
    worst.legend(loc="lower left", ncols=3)

    theta, rho = runs["theta"].max(), runs["rho"].max()
    if not constants.empty and constants["theta"].iloc[0] in runs["theta"].to_numpy():
        theta, rho = constants[["theta", "rho"]].iloc[0]
        promised = constants.groupby("p")["promised_passes"].max()
        given.plot(promised, label="Proposition 2.2", **style.BOUND)
    for index, (problem, rows) in enumerate(
        runs[runs["theta"] == theta].groupby("problem", sort=False)
    ):
        passes = rows.groupby(["p", "pattern"])["reduction"].agg(steps_to_reach, rho)
        given.plot(passes.groupby("p").max(), label=problem, **style.series(index))
    degree_axis(given, runs["p"])
    given.set(yscale="log", ylabel=rf"passes for $\rho = {rho:g}$, $\theta = {theta:g}$")
    style.legend_below(figure, given)
    return figure
