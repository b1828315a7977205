"""Section 3.1: the modified error along the leftmost path of a tree."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.tree_curves import family_label

CAPTION = (
    "The corrected ẽ over e on the leftmost node of each level. Where the error stalls it is "
    "1/(level + 1), a straight line here; an exponential decay would bend down."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels()
    for index, (path, rows) in enumerate(tables["modified_decay"].groupby("path", sort=False)):
        look = style.series(index) | {"markevery": 0.1}
        axes.loglog(rows["level"] + 1, rows["corrected"], **look, label=family_label(path))
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axhline(0.5, **style.BOUND, label="claimed least")
    axes.set(xlabel="level + 1", ylabel=r"$\tilde e_K / e_K$")
    style.legend_below(figure, axes, columns=5)
    return figure
