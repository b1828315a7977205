"""The distance of the projected coefficients from the true ones."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "The largest difference between a coefficient and its projection on each partition, over "
    "ν_{*}/2. Coefficients that the projection reproduces to rounding are not shown."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels()
    table = tables["coefficients_1d"].query("ratio > 1e-12")
    for index, (name, rows) in enumerate(table.groupby("coefficient")):
        axes.loglog(rows["size"], rows["ratio"], ls="", **style.series(index), label=name)
    axes.axhline(1, **style.BOUND)
    axes.set(xlabel=r"$\#\mathcal{D}$", ylabel=r"difference / $(\nu_*/2)$")
    figure.legend(loc="outside upper center", ncols=2)
    return figure
