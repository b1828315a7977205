"""The factors of one pass of REDUCE in 2D, against the degree."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.triangle_axes import degree_axis

CAPTION = (
    "The largest factor in any pass. Left: on the marked squared indicators, by REFINE alone. "
    "Right: on the squared total error, with the least factor that Proposition 2.2 promises."
)


def draw(tables: style.Tables) -> Figure:
    runs = tables["reduce_runs_2d"]
    figure, (marked, total) = style.panels(2, height=3.0)
    for index, (problem, rows) in enumerate(runs.groupby("problem", sort=False)):
        worst = rows.groupby("p")[["marked_ratio", "contraction"]].max()
        marked.plot(worst["marked_ratio"], label=problem, **style.series(index))
        total.plot(worst["contraction"], **style.series(index))
    marked.axhline(0.5, label="the paper's bound", **style.BOUND)
    total.plot(runs.groupby("p")["promised"].min(), **style.BOUND)
    marked.set(ylabel="factor on the marked indicators", ylim=(0.24, 0.52))
    total.set(ylabel="factor on the total error$^2$", ylim=(-0.03, 1.05))
    for axes in (marked, total):
        degree_axis(axes, runs["p"])
    figure.legend(loc="outside lower center", ncols=3 if runs["problem"].nunique() < 6 else 5)
    return figure
