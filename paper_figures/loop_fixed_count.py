"""The paper's count of passes beside those that are needed."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "For each call of REDUCE, the count M(ρ) and the passes after which the true error first "
    "meets ρ. A call that needed its whole count would lie on the dashed line."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels(height=3.2)
    table = tables["fixed_count"].query("asked > 100 * call_doubt")
    for index, (problem, calls) in enumerate(table.groupby("problem", sort=False)):
        marks = style.series(index) | {"linestyle": "", "label": style.literal(problem)}
        axes.loglog(calls["a_priori"], calls["needed"].clip(lower=1), **marks)
    ends = [table["a_priori"].min() / 2, max(table["a_priori"].min(), table["passes"].max()) * 4]
    axes.plot(ends, ends, **style.BOUND)
    axes.set(xlabel=r"$M(\rho)$", ylabel="passes needed")
    style.legend_below(figure, axes, 3)
    return figure
