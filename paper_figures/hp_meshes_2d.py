"""Near-best partitions of the paper's method, with zooms into the corners."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from paper_figures import style

CAPTION = (
    "Near-best partitions coloured by degree, a row for each problem. Where the last one is graded "
    "towards a corner, each panel magnifies the red frame of the one before it; otherwise the row "
    "shows four steps of the method."
)
_PANELS = 4
# The level from which the triangles at a boundary vertex count as graded towards it.
_GRADED = 10


def _corners(rows: pd.DataFrame) -> np.ndarray:
    return rows[["x0", "y0", "x1", "y1", "x2", "y2"]].to_numpy().reshape(-1, 3, 2)


def _boundary(rows: pd.DataFrame) -> np.ndarray:
    on_boundary = rows[["boundary0", "boundary1", "boundary2"]].to_numpy(bool)
    return _corners(rows)[:, [[1, 2], [2, 0], [0, 1]]][on_boundary]


def _show(
    axes: Axes, rows: pd.DataFrame, colours: ScalarMappable, centre: np.ndarray, half: float
) -> None:
    faces = colours.to_rgba(rows["p"].to_numpy())
    axes.add_collection(PolyCollection(list(_corners(rows)), fc=faces, ec="white", lw=0.25))
    axes.add_collection(
        LineCollection(list(_boundary(rows)), color="black", lw=0.9, capstyle="round")
    )
    limits = centre[:, None] + [-half, half]
    axes.set(xlim=limits[0], ylim=limits[1], aspect="equal")
    axes.set_axis_off()


def _row(panels: list[Axes], rows: pd.DataFrame, colours: ScalarMappable) -> None:
    name, steps = style.literal(rows["problem"].iloc[0]), rows["step"].max()
    last = rows[rows["step"] == steps]
    vertices = _boundary(rows[rows["step"] == 1]).reshape(-1, 2)
    middle, half = (vertices.min(0) + vertices.max(0)) / 2, np.ptp(vertices, axis=0).max() / 2
    touches = (_corners(last) == vertices[:, None, None]).all(axis=3).any(axis=2)
    depths = (touches * last["level"].to_numpy()).max(axis=1)
    if depths.max() < _GRADED:
        for axes, step in zip(panels, np.linspace(0, steps, _PANELS + 1)[1:].round().clip(1)):
            _show(axes, rows[rows["step"] == step], colours, middle, 1.01 * half)
            axes.set_title(f"{name}, step {step:.0f}")
        return
    corner = vertices[depths.argmax()]
    _show(panels[0], last, colours, middle, 1.01 * half)
    panels[0].set_title(f"{name}, step {steps}")
    # Two bisections halve a triangle; the last panel is a few of the smallest ones wide.
    halvings = np.linspace(0, depths.max() // 2 - 1, _PANELS)[1:].round().astype(int)
    for before, axes, zoom in zip(panels, panels[1:], 2**halvings):
        width = 2 * half / zoom
        frame = Rectangle(tuple(corner - width / 2), width, width, fc="none", ec="#D7191C")
        before.add_patch(frame).set_zorder(3)
        _show(axes, last, colours, corner, width / 2)
        axes.set_title(f"zoom × {zoom:,}", y=1)  # or hidden axis offsets would lift it


def draw(tables: style.Tables) -> Figure:
    table = tables["paper_meshes_2d"].query("stage == 'near-best'")
    problems, top = table.groupby("problem", sort=False), table["p"].max()
    figure, panels = style.panels(_PANELS, len(problems), height=1.68)
    colours = ScalarMappable(BoundaryNorm(np.arange(0.5, top + 1), 256), "viridis")
    for index, (_, rows) in enumerate(problems):
        _row(panels[index * _PANELS : (index + 1) * _PANELS], rows, colours)
    bar = figure.colorbar(colours, ax=panels, ticks=range(1, top + 1), aspect=35, pad=0.02)
    bar.set_label("degree $p$")
    bar.minorticks_off()
    return figure
