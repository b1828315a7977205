"""Pictures of a solution and of its hp mesh."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.base.axes import axes, frame
from hpafem.bisection.partition import Partition
from hpafem.pictures.subdivision import Subdivision, subdivide
from hpafem.prepared.origin import Origin

# The number of linear pieces across the domain.
_CURVE_RESOLUTION, _SURFACE_RESOLUTION = 1000, 200
# And along the side of a curved element.
_ARC_PIECES = 24
# The colour scale leaves out what is within this share of the domain's width of a point source.
_CLIPPED = 0.01


def plot_solution(function: HpFunction, origin: Origin, ax: Axes | None = None) -> Axes:
    """The graph in 1D, a colour map in 2D."""
    ax, partition = axes(ax), function.partition
    if partition.dimension == 1:
        fine = subdivide(function, origin, 4 * partition.degrees, _CURVE_RESOLUTION)
        order = np.argsort(fine.points[:, 0], kind="stable")
        ax.plot(fine.points[order, 0], fine.values[order])
        ax.set(xlabel="$x$", ylabel="$u$")
        return ax
    fine = subdivide(function, origin, partition.degrees.clip(max=2), _SURFACE_RESOLUTION)
    x, y = fine.points.T
    colours = ax.tripcolor(
        x, y, fine.values, triangles=fine.cells, shading="gouraud", rasterized=True
    )
    low, high = _away_from_sources(fine, origin)
    ends = int(fine.values.min() < low) + 2 * int(fine.values.max() > high)
    if ends:
        colours.set_clim(low, high)
    _frame(ax, fine.points, colours, label="$u$", extend=("neither", "min", "max", "both")[ends])
    return ax


def _away_from_sources(fine: Subdivision, origin: Origin) -> tuple[float, float]:
    """The range of the values, but for a small disc round each point source."""
    is_far = np.ones(len(fine.values), bool)
    if origin.singular is not None:
        own, radius = origin.singular.columns, _CLIPPED * np.ptp(fine.points, axis=0).min()
        places = origin.places(origin.singular.cells, np.column_stack([own.x, own.y])[:, None])
        for place in np.unique(places[own.strength != 0, 0], axis=0):
            is_far &= np.hypot(*(fine.points - place).T) > radius
    values = fine.values[is_far] if is_far.any() else fine.values
    return values.min(), values.max()


def plot_mesh(partition: Partition, ax: Axes | None = None, origin: Origin | None = None) -> Axes:
    """The elements, coloured by degree; in 1D, as bars whose height is the degree."""
    ax, degrees = axes(ax), partition.degrees
    corners, top = partition.forest.corners[partition.nodes], partition.max_degree
    if partition.dimension == 1:
        corners = np.stack([corners[:, [0, 1, 1, 0], 0], degrees[:, None] * [0, 0, 1, 1]], axis=2)
    elif origin is not None and origin.chart is not None:
        steps = np.linspace(0, 1, _ARC_PIECES, endpoint=False)[:, None]
        outlines = (
            corners[:, :, None] + steps * (np.roll(corners, -1, axis=1) - corners)[:, :, None]
        )
        cells = partition.forest.part[partition.nodes]
        corners = origin.places(cells, outlines.reshape(len(corners), -1, 2))
    elements = PolyCollection(
        list(corners),
        array=degrees,
        # The ends of the map are too dark for the edges to show.
        cmap=ListedColormap(matplotlib.colormaps["Spectral_r"](np.linspace(0.08, 0.85, top))),
        norm=Normalize(0.5, top + 0.5),
        edgecolors="0.15",
        linewidths=float(np.clip(12 / np.sqrt(len(partition)), 0.05, 0.5)),
    )
    ax.add_collection(elements)
    ticks = MaxNLocator(integer=True, min_n_ticks=1)
    if partition.dimension == 1:
        ax.autoscale_view()
        ax.set(xlabel="$x$", ylabel="degree", ylim=(0, top + 0.5))
        ax.yaxis.set_major_locator(ticks)
    else:
        _frame(ax, corners.reshape(-1, 2), elements, label="degree", ticks=ticks)
    return ax


def _frame(ax: Axes, points: FloatArray, colours: Any, **colour_bar: Any) -> None:
    side = "bottom" if frame(ax, points) else "right"
    ax.figure.colorbar(colours, ax=ax, location=side, **colour_bar)
