"""The 1D estimator over the true error, against the degree."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.ticks import plain_ticks

CAPTION = (
    "For every iterate of REDUCE, the estimator over the true energy error (left), and its marked "
    "part over the change that refinement brings (right). Dashed lines are the paper's bounds: "
    "√α_{*} for all, and √α^{*} in the colour of each class of coefficients."
)


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, height=3.0)
    table = tables["reduce_1d"].drop_duplicates(["case", "iteration"])
    table = table[table["error"] > 100 * table["doubt"]]
    for axes, (top, bottom) in zip(panels, (("estimator", "error"), ("marked", "gain"))):
        for index, ((nu, sigma), rows) in enumerate(table.groupby(["nu_max", "sigma_max"])):
            line, label = style.series(index), rf"$\nu \leq {nu:g}$, $\sigma \leq {sigma:g}$"
            ratio = rows[top] / rows[bottom]
            axes.loglog(rows["degree"], ratio, ls="", ms=2, mew=0, **line, label=label)
            axes.axhline(rows["continuity"].max() ** 0.5, **style.BOUND | {"color": line["color"]})
        axes.set(xlabel="largest degree", ylim=(0.4, 1.3 * table["continuity"].max() ** 0.5))
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis, (1, 2, 5))
    panels[0].axhline(table["coercivity"].min() ** 0.5, **style.BOUND)
    panels[0].set_ylabel("estimator / error")
    panels[1].set_ylabel("marked estimator / change")
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, markerscale=2)
    return figure
