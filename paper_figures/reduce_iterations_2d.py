"""The passes of REDUCE in 2D against the degree, beside the paper's count."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from paper_figures import style
from paper_figures.triangle_axes import degree_axis

CAPTION = (
    "Left: the passes that REDUCE takes, beside the count that Proposition 2.2 gives with the best "
    "constants r and R of a coarse partition, and the order p². Right: the true error in each "
    "pass at the highest degree."
)


def draw(tables: style.Tables) -> Figure:
    runs, constants = tables["reduce_runs_2d"], tables["estimator_constants_2d"]
    figure, (counts, history) = style.panels(2, height=3.2)
    theta, rho = runs["theta"].max(), runs["rho"].max()
    if not constants.empty and constants["theta"].iloc[0] in runs["theta"].to_numpy():
        theta, rho = constants[["theta", "rho"]].iloc[0]
        promised = constants.groupby("p")["promised_passes"].min()
        counts.plot(promised, color="black", label="Proposition 2.2")
    for index, (problem, rows) in enumerate(
        runs[runs["theta"] == theta].groupby("problem", sort=False)
    ):
        passes = rows[rows["reduction"] <= rho].groupby("p")["pass"].min()
        counts.plot(passes, label=problem, **style.series(index))
        top = rows[rows["p"] == rows["p"].max()]
        history.semilogy(top["pass"], top["reduction"], **style.series(index))
    degrees = runs["p"].drop_duplicates()
    counts.plot(degrees, 12 * degrees**2, label="order $p^2$", **style.BOUND)
    degree_axis(counts, runs["p"])
    counts.set(yscale="log", ylabel=rf"passes for $\rho = {rho:g}$, $\theta = {theta:g}$")
    history.set(xlabel="pass", ylabel=f"error / first error, $p = {runs['p'].max()}$")
    history.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
