"""How near the random partitions come to breaking each assumption."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.loop_curves import TITLES

CAPTION = (
    "The left side of each assumption over its right side, on every random partition, in "
    "ascending order. None may pass the dashed line."
)


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2)
    table = tables["loop_assumptions"]
    for axes, (dimension, title) in zip(panels, TITLES.items()):
        for index, (name, rows) in enumerate(table.groupby("assumption", sort=False)):
            ratios = rows.loc[rows["dimension"] == dimension, "ratio"].sort_values()
            shares = ratios.rank(method="first", pct=True)
            axes.plot(shares, ratios, **style.series(index), markevery=0.04, label=name)
        axes.axhline(1, **style.BOUND)
        axes.set(title=title, xlabel="share of the partitions", xlim=(0, 1.02), ylim=(-0.03, 1.06))
    panels[0].set_ylabel("left side / right side")
    style.legend_below(figure, panels[0])
    return figure
