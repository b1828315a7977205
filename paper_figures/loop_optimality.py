"""The size of the loop's partitions against the least possible."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.loop_curves import TITLES, default_runs, panel_legend
from paper_figures.ticks import plain_ticks

CAPTION = (
    "Every step of every run against the optimum. Above: #D_i over the theorem's bound, B times "
    "the least #D at its tolerance. Below: #D_i over the least #D at equal error. Coloured curves "
    "have the default parameters (B = 2), and grey dots are the steps of all other runs. Rings "
    "mark comparisons with a certified lower bound; all others are with the exact optimum."
)


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, 2, height=2.9)
    everything = tables["loop"]
    everything = everything.assign(
        least=everything["size"] / everything["B"] / everything["least_size"],
        equal=everything["size"] / everything["equal_size"],
    )
    for column, (dimension, title) in enumerate(TITLES.items()):
        table = everything[everything["dimension"] == dimension]
        upper, lower = panels[column::2]
        for axes, name in ((upper, "least"), (lower, "equal")):
            others, bounded = (
                table[table["variation"] != "default"],
                table[~table[f"{name}_is_exact"]],
            )
            axes.plot(others["size"], others[name], ".", color="0.7", markersize=3)
            for steps, line in default_runs(table):
                axes.plot(steps["size"], steps[name], **line, linewidth=0.7)
            axes.plot(bounded["size"], bounded[name], "o", mfc="none", mec="k", ms=5.5, mew=0.5)
            axes.set_xscale("log")
            plain_ticks(axes.xaxis, (1,))
        upper.axhline(1, **style.BOUND)
        upper.set(title=title, ylim=(0, 1.06 * max(1, everything["least"].max())))
        excess = max(everything["equal"].max() - 1, 0.05)
        lower.set(xlabel=r"$\#\mathcal{D}_i$", ylim=(1 - excess / 20, 1 + 1.08 * excess))
        panel_legend(lower)
    panels[0].set_ylabel("size / theorem's bound")
    panels[2].set_ylabel("size / least at equal error")
    return figure
