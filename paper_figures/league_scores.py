"""The league's scores, a cell for each strategy and problem."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "Scores: #D over the least #D at the same error, so 1 is the optimum. Bold is within 2% "
    "of the problem's best. A dash is a run that did not meet every target."
)
_DARKEST = 12


def draw(tables: style.Tables) -> Figure:
    table = tables["league"]
    rows = table[table["best"]].drop_duplicates(["problem", "strategy"])
    rows = rows.sort_values("dimension", kind="stable")
    strategies, problems = rows["strategy"].unique(), rows["problem"].unique()
    scores = rows.pivot(index="strategy", columns="problem", values="score")
    values = scores.loc[strategies, problems].to_numpy(float)

    figure, (axes,) = style.panels(height=1.0 + 0.25 * len(strategies))
    figure.set_figwidth(style.TEXT_WIDTH)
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
    dimensions = rows.drop_duplicates("problem")["dimension"]
    labels = [f"{style.literal(name)} ({x}D)" for name, x in zip(problems, dimensions)]
    axes.set_xticks(
        np.arange(len(problems)) + 0.5, labels, rotation=30, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(np.arange(len(strategies)) + 0.5, map(style.literal, strategies))
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure
