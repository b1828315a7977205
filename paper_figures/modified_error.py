"""Section 3.1: the printed and the corrected modified error on the counterexample."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = "On the counterexample, the printed rule stalls while the bound of Theorem 3.1 falls."


def draw(tables: style.Tables) -> Figure:
    table = tables["modified_error"]
    figure, (axes,) = style.panels(height=2.8)
    for index, (rule, rows) in enumerate(table.groupby("rule")):
        colour = style.series(index)["color"]
        axes.loglog(rows["N"], rows["error"], color=colour, lw=1.6, label=f"{rule} rule")
    axes.loglog(rows["N"], rows["bound"], **style.BOUND, label="bound")
    axes.set(xlabel="$N$", ylabel="$E_N$")
    style.legend_below(figure, axes)
    return figure
