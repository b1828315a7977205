"""The fast method's ratio to the optimum against the tolerance."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "#D of the fast method's result over the least #D of any hp-partition with the same error. "
    "The dashed line is the optimum."
)


def draw(tables: style.Tables) -> Figure:
    by_dimension = tables["fast_ratio"].groupby("dimension")
    figure, panels = style.panels(columns=by_dimension.ngroups, height=3.1)
    for axes, (dimension, rows) in zip(panels, by_dimension):
        for index, (problem, curve) in enumerate(rows.groupby("problem", sort=False)):
            axes.semilogx(
                curve["rtol"], curve["ratio"], label=style.literal(problem), **style.series(index)
            )
        axes.axhline(1, **style.BOUND)
        axes.invert_xaxis()
        axes.minorticks_off()
        axes.set(title=f"{dimension}D", xlabel="relative tolerance", ylabel="#D / least #D")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)
    return figure
