"""The paper's count of passes beside those that reach rounding level."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "For each call of REDUCE, the count M(ρ) and the passes that were made before the error "
    "reached rounding level. A call that ran to its count would lie on the dashed line."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels(height=3.2)
    table = tables["fixed_count"]
    for index, (problem, calls) in enumerate(table.groupby("problem", sort=False)):
        marks = style.series(index) | {"linestyle": "", "label": style.literal(problem)}
        axes.loglog(calls["a_priori"], calls["passes"].clip(lower=1), **marks)
    ends = [table["a_priori"].min() / 2, max(table["a_priori"].min(), table["passes"].max()) * 4]
    axes.plot(ends, ends, **style.BOUND)
    axes.set(xlabel=r"$M(\rho)$", ylabel="passes made")
    style.legend_below(figure, axes, 3)
    return figure
