"""The look that all figures share: a journal's text width, serif type, colour-blind-safe lines."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from hpafem.base.atomic import atomic_path

Tables = Mapping[str, pd.DataFrame]

TEXT_WIDTH = 6.5  # inches
# The palette of Okabe and Ito, without its yellow, and three of Paul Tol's muted colours.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"),
    *("#332288", "#999933", "#882255"),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*")
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}

_DPI = 220
_SETTINGS: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "pdf.fonttype": 42,
}


def panels(columns: int = 1, rows: int = 1, height: float = 2.7) -> tuple[Figure, list[Axes]]:
    """A figure in the shared style and its axes, row by row; `height` is a row's, in inches."""
    matplotlib.rcdefaults()
    matplotlib.rcParams.update(_SETTINGS)
    width = TEXT_WIDTH if columns > 1 else 0.72 * TEXT_WIDTH
    figure = Figure(figsize=(width, rows * height), dpi=_DPI, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def series(index: int) -> dict[str, Any]:
    """Colour and marker of the index-th curve, so that curves differ in grey print too."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def legend_below(figure: Figure, axes: Axes, columns: int = 4) -> None:
    """One legend under all the panels, where it covers no data, for the curves of `axes`."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def literal(name: object) -> str:
    """A name from a table as a label, which matplotlib then neither typesets nor hides."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def save(figure: Figure, stem: Path) -> None:
    """Write `stem`.pdf and `stem`.png, with no date in them: the same tables, the same bytes."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and high > 1e3 * low:
            axis.set_minor_locator(NullLocator())  # they crowd the axis, and are slow to draw
    # Laying out once, here, spares each format a trial drawing.
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    with atomic_path(stem.with_suffix(".png")) as path:
        figure.savefig(path, dpi=_DPI)
    with atomic_path(stem.with_suffix(".pdf")) as path:
        figure.savefig(path, metadata={"CreationDate": None})
