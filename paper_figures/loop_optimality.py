"""The size of the loop's partitions against the least possible."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.loop_curves import TITLES, default_runs, panel_legend
from paper_figures.ticks import plain_ticks

CAPTION = (
    "Every step of every run against the optimum. Above: #D_i over the least #D at the theorem's "
    "tolerance, which may be up to B. Middle: #D_i over the least #D at equal error. Below: the "
    "partition on which REDUCE ends, over D_i. Crosses are the searched problems. Coloured curves "
    "have the default parameters (B = 2), and grey dots are the steps of all other runs. Rings "
    "mark comparisons with a certified lower bound; all others are with the exact optimum."
)


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, 3, height=2.4)
    everything = tables["loop"]
    everything = everything.assign(
        least=everything["size"] / everything["least_size"],
        equal=everything["size"] / everything["equal_size"],
        solved=everything["solved_size"] / everything["size"],
    )
    for column, (dimension, title) in enumerate(TITLES.items()):
        table = everything[everything["dimension"] == dimension]
        upper, middle, lower = panels[column::2]
        others = table[table["variation"] != "default"]
        for axes, name in ((upper, "least"), (middle, "equal"), (lower, "solved")):
            axes.plot(others["size"], others[name], ".", color="0.7", markersize=3)
            for steps, line in default_runs(table):
                axes.plot(steps["size"], steps[name], **line, linewidth=0.7)
            if axes is not lower:
                rings = table[~table[f"{name}_is_exact"]]
                axes.plot(rings["size"], rings[name], "o", mfc="none", mec="k", ms=5.5, mew=0.5)
            axes.set_xscale("log")
            plain_ticks(axes.xaxis, (1,))
        excess = max(everything["equal"].max() - 1, 0.05)
        if dimension == 1 and len(hard := tables["loop_hard_cases"]):
            for axes, least in ((upper, "least_size"), (middle, "equal_size")):
                above = hard[hard["size"] > hard[least]]
                axes.plot(above["size"], above["size"] / above[least], "kx", markersize=4)
            excess = max(excess, (hard["size"] / hard["equal_size"]).max() - 1)
        upper.set(title=title, ylim=(0, None))
        middle.set_ylim(1 - excess / 20, 1 + 1.08 * excess)
        lower.set(xlabel=r"$\#\mathcal{D}_i$", yscale="log")
        plain_ticks(lower.yaxis, (1,) if table["solved"].max() > 30 else (1, 2, 5))
        panel_legend(lower)
    panels[0].set_ylabel("size / theorem's least")
    panels[2].set_ylabel("size / least at equal error")
    panels[4].set_ylabel("after REDUCE / size")
    return figure
