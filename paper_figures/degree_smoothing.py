"""The cost of degree smoothing, for several factors."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "#D after smoothing over #D before it, on meshes graded towards a line. The ratio grows "
    "if touching degrees may differ only by a small factor α, and settles if α is large."
)


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels()
    for index, (factor, rows) in enumerate(tables["degree_smoothing"].groupby("factor")):
        label = rf"$\alpha = {factor}$".replace(".0$", "$")
        axes.loglog(rows["triangles"], rows["ratio"], label=label, **style.series(index))
    axes.set(xlabel="triangles", ylabel=r"$\#\breve{\mathcal{D}}\,/\,\#\mathcal{D}$")
    figure.legend(loc="outside right center")
    return figure
