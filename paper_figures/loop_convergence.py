"""The true error of the loop against its tolerance."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.loop_curves import TITLES, default_runs, panel_legend

CAPTION = (
    "The true error at each step against the tolerance ε_i, both relative to |u|; the loop runs "
    "from left to right and must stay below the dashed line. Coloured curves have the default "
    "parameters, and grey dots are the steps of all other runs."
)


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, height=3.7)
    for axes, (dimension, title) in zip(panels, TITLES.items()):
        table = tables["loop"].query(f"dimension == {dimension}")
        table = table.assign(
            tolerance=table["tolerance"] / table["norm"],
            error=(table["error"] + table["doubt"]) / table["norm"],
        )
        others = table[table["variation"] != "default"]
        axes.plot(others["tolerance"], others["error"], ".", color="0.75", markersize=2.5)
        for steps, line in default_runs(table):
            axes.plot(steps["tolerance"], steps["error"], **line)
        ends = [table["tolerance"].min(), min(table["tolerance"].max(), 10)]
        axes.loglog(ends, ends, **style.BOUND)
        axes.set(title=title, xlabel=r"$\varepsilon_i\,/\,|u|$")
        axes.invert_xaxis()
        panel_legend(axes)
    panels[0].set_ylabel(r"$|u - \bar u_i|\,/\,|u|$")
    return figure
