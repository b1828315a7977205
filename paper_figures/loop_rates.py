"""The error functional on the loop's partitions beside the best errors."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.loop_curves import TITLES, default_runs, panel_legend
from paper_figures.ticks import plain_ticks

CAPTION = (
    "√E of the true solution on the loop's partitions (markers) and the best √E for the same size "
    "N (lines), relative to |u|. Above, exponential decay is a straight line. Below, the degree is "
    "limited to p and the decay is algebraic. E includes the data oscillation times 1/δ, so it "
    "may start far above |u|."
)


def _curve(axes: Axes, steps: pd.DataFrame, power: float, line: dict[str, Any]) -> None:
    steps = steps[steps["best_error"] > steps["doubt"]]
    size = steps["size"] ** power
    axes.semilogy(size, steps["best_error"] / steps["norm"], color=line["color"], linewidth=0.8)
    axes.semilogy(size, steps["functional"] / steps["norm"], linestyle="none", **line)


def draw(tables: style.Tables) -> Figure:
    figure, panels = style.panels(2, 2, height=3.2)
    for column, (dimension, title) in enumerate(TITLES.items()):
        table = tables["loop"].query(f"dimension == {dimension}")
        upper, lower = panels[column::2]
        for steps, line in default_runs(table):
            _curve(upper, steps, 1 / (dimension + 1), line)
        capped = table[table["capped"]].groupby("case", sort=False)
        for index, (_, steps) in enumerate(capped):
            label = style.literal(f"{steps['problem'].iloc[0]}, {steps['variation'].iloc[0]}")
            _curve(lower, steps, 1, style.series(index) | {"label": label})
        upper.set(title=title, xlabel=f"$N^{{1/{dimension + 1}}}$")
        lower.set(xlabel="$N$", xscale="log")
        if capped.ngroups:
            plain_ticks(lower.xaxis)
            plain_ticks(lower.yaxis, (1,))
        else:
            lower.set_axis_off()
        panel_legend(upper)
        panel_legend(lower)
    for axes in panels[::2]:
        axes.set_ylabel(r"$\sqrt{E}\,/\,|u|$")
    return figure
