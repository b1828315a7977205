"""The league's scores, a cell for each strategy and problem."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "Scores: #D over the least #D at the same error, so 1 is the optimum. Bold is within 2% "
    "of the problem's best with that finish. A dash is a run that did not meet every target."
)
_DARKEST = 12


def draw(tables: style.Tables) -> Figure:
    table = tables["league"]
    rows = table[table["best_of_finish"]].drop_duplicates(["problem", "strategy", "finish"])
    rows = rows.sort_values("dimension", kind="stable")
    is_closure, is_raw = rows["finish"] == "closure", rows["finish"] == "raw"
    rows["strategy"] = rows["strategy"].mask(is_closure, rows["strategy"] + ", on the closure")
    problems = rows.drop_duplicates("problem")

    figure, panels = style.panels(rows=2, height=0.7 + 0.21 * rows["strategy"].nunique())
    figure.set_figwidth(style.TEXT_WIDTH)
    for axes, (title, here) in zip(panels, {"raw": is_raw, "coarsened": ~is_raw}.items()):
        scores = rows[here].pivot(index="strategy", columns="problem", values="score")
        _cells(axes, scores.loc[rows.loc[here, "strategy"].unique(), problems["problem"]])
        axes.set(title=title, xticks=[])
    labels = [f"{style.literal(x)} ({n}D)" for x, n in problems[["problem", "dimension"]].values]
    panels[1].set_xticks(
        np.arange(len(labels)) + 0.5, labels, rotation=30, ha="right", rotation_mode="anchor"
    )
    return figure


def _cells(axes: Axes, scores: pd.DataFrame) -> None:
    values = scores.to_numpy(float)
    axes.pcolormesh(
        values, cmap="Blues", norm=LogNorm(1, _DARKEST), edgecolors="white", linewidth=1
    )
    least = np.fmin.reduce(values, axis=0)
    for (row, column), value in np.ndenumerate(values):
        axes.text(
            column + 0.5,
            row + 0.55,
            "–" if np.isnan(value) else f"{value:.2f}",
            ha="center",
            va="center",
            color="white" if value > _DARKEST**0.6 else "black",
            weight="bold" if value <= 1.02 * least[column] else "normal",
        )
    axes.set_yticks(np.arange(len(scores)) + 0.5, map(style.literal, scores.index))
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
