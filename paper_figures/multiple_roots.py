"""Remark 3.1: the bound with several roots."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = "The error over the bound of Theorem 3.2: at each N, the worst of all trees and n ≥ N/2."


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, height=2.8)
    for axes, (way, table) in zip(panels, tables["multiple_roots"].groupby("way")):
        for index, (roots, rows) in enumerate(table.groupby("roots")):
            worst = rows.groupby("N")["upper_ratio"].max()
            axes.plot(
                worst.index, worst, **style.series(index), markevery=0.1, label=f"{roots} roots"
            )
        axes.axhline(1, **style.BOUND, label="bound")
        axes.set(
            title=f"roots {way}", xlabel="$N$", ylabel="largest $E_N$ / bound over $n \\geq N/2$"
        )
        axes.set_ylim(bottom=0)
    style.legend_below(figure, panels[0], columns=5)
    return figure
