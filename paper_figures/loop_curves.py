"""What the figures of the loop share: a curve for each problem, the same in every figure."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from paper_figures import style

TITLES = {1: "1D", 2: "2D"}


def default_runs(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """The steps and line style of each problem's longest run with the default parameters."""
    chosen = table[table["variation"] == "default"]
    for index, (problem, steps) in enumerate(chosen.groupby("problem", sort=False)):
        longest = steps[steps["case"] == steps["case"].value_counts().idxmax()]
        yield longest, style.series(index) | {"label": style.literal(problem)}


def panel_legend(axes: Axes, columns: int = 2) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=columns)
