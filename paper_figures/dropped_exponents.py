"""Two inequalities with and without their exponents."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = "As printed, both inequalities depend on the size of f; they hold below the dashed line."


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, height=2.4)
    for axes, (formula, rows) in zip(panels, tables["dropped_exponents"].groupby("formula")):
        axes.loglog(rows["source"], rows["corrected"], **style.series(0), label="corrected")
        axes.loglog(rows["source"], rows["printed"], **style.series(1), label="as printed")
        axes.axhline(1, **style.BOUND)
        axes.set(title=formula, xlabel="$f$")
    panels[0].set_ylabel("left side / right side")
    panels[0].legend(loc="upper left")
    return figure
