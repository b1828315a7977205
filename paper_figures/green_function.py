"""The local solution z from the Green's function, as printed and corrected."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = "The solution z of one local problem, and what the two Green's functions give for it."


def draw(tables: style.Tables) -> Figure:
    figure, (axes,) = style.panels(height=2.5)
    table = tables["green_function"]
    rows = table[table["degree"] == table["degree"].quantile(0.5, interpolation="lower")]
    position, size = rows["position"], rows["true"].abs().max()
    axes.plot(position, rows["true"] / size, color="black", label="$z$")
    for index, (name, label) in enumerate((("corrected", "corrected"), ("printed", "as printed"))):
        axes.plot(position[::2], rows[name][::2] / size, ls="", **style.series(index), label=label)
    axes.set(xlabel="$(x - a)/(b - a)$", ylabel=r"$z\,/\,\max |z|$")
    figure.legend(loc="outside upper center", ncols=3)
    return figure
