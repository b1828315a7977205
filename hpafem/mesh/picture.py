"""The picture of a root mesh with its names. Importing this loads matplotlib.

Names may overlap. A region that lies on another is hatched, and a curve that runs along another
is drawn narrower on top of it, so that each stays visible.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle
from textwrap import fill
from typing import Any, Protocol

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.axes import axes, frame
from hpafem.mesh.bends import Bends
from hpafem.mesh.connectivity import half_edges

_ARC_PIECES = 24
# With more names of one kind, those that differ only in a number share a colour and an entry.
_MANY_NAMES = 10
# The most entries of one kind in the legend, and the most in one of its columns.
_MAX_ENTRIES, _COLUMN = 20, 22
# In characters: a label's line, a row of the legend, and the symbol before a label.
_LABEL_WIDTH, _ROW, _SYMBOL = 32, 85, 8
# In points: the width of the topmost curve, and what each one under it adds.
_WIDTH, _WIDER = 1.6, 2.0
# That of the outlines of regions, where names are many; it leaves thin layers visible.
_BORDER = 0.5
_CURVES = ("boundaries", "lines")
_HATCHES = ("///", "\\\\\\", "...", "|||", "---")
_UNNAMED, _EDGE = "0.9", "0.55"


class Drawable(Protocol):
    """The attributes of `Mesh` that are drawn."""

    @property
    def points(self) -> FloatArray: ...
    @property
    def cells(self) -> IntArray: ...
    @property
    def bends(self) -> Bends: ...
    @property
    def boundary_facets(self) -> IntArray: ...
    def named_parts(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class _Part:
    """One entry of the legend. `layer` is above those of the earlier parts that it overlaps."""

    label: str
    members: IntArray
    layer: int


def draw(mesh: Drawable, ax: Axes | None) -> Axes:
    """The cells, filled by region, with the named facets on top and a legend."""
    ax, named = axes(ax), mesh.named_parts()
    regions = _parts({name: cells[:, None] for name, cells in named["regions"].items()})
    if mesh.points.shape[1] == 1:
        _draw_interval(ax, mesh, regions, named["boundaries"], named["lines"])
        return ax
    hidden, borders = _left_out(named)
    facets = [
        _parts({name: part for name, part in named[kind].items() if name not in hidden})
        for kind in _CURVES
    ]
    outlines = _trace(mesh, half_edges(mesh.cells))[:, :-1].reshape(len(mesh.cells), -1, 2)
    entries = _fill(ax, outlines, regions)
    width = float(np.clip(12 / np.sqrt(len(outlines)), 0.1, 0.5))
    ax.add_collection(PolyCollection(list(outlines), fc="none", ec=_EDGE, lw=width))
    ax.add_collection(LineCollection(list(_trace(mesh, mesh.boundary_facets)), color="0.2", lw=0.8))
    colours = cycle([*_colours("tab10")[:7], *_colours("tab10")[8:], *_colours("tab20b")[::4], "k"])
    for parts, suffix in zip(facets, ("", " (line)")):
        strokes: list[Artist] = []
        for part, colour, above in zip(parts, colours, _layers_above(parts)):
            style: dict[str, Any] = {"color": colour, "label": part.label + suffix}
            curves = list(_trace(mesh, part.members))
            ax.add_collection(LineCollection(curves, lw=_WIDTH + _WIDER * above, **style))
            strokes.append(Line2D([], [], lw=2.5, **style))
        entries += _shortened(strokes)
    if borders:
        edges = [named[kind][name] for kind in _CURVES for name in borders if name in named[kind]]
        thin: dict[str, Any] = {"color": "k", "lw": _BORDER, "label": "outline of each region"}
        ax.add_collection(LineCollection(list(_trace(mesh, np.concatenate(edges))), **thin))
        entries.append(Line2D([], [], **thin))
    _legend(ax, entries, is_below=frame(ax, outlines.reshape(-1, 2)))
    return ax


def _fill(ax: Axes, outlines: FloatArray, regions: list[_Part]) -> list[Artist]:
    ax.add_collection(PolyCollection(list(outlines), fc=_UNNAMED, lw=0))
    entries: list[Artist] = []
    hatches = cycle(_HATCHES)
    for part, colour in zip(regions, cycle(_region_colours())):
        style: dict[str, Any] = {"facecolor": colour, "linewidth": 0, "label": part.label}
        if part.layer:
            style |= {"facecolor": (*colour, 0.6), "edgecolor": "0.45", "hatch": next(hatches)}
        ax.add_collection(PolyCollection(list(outlines[part.members[:, 0]]), **style))
        entries.append(Patch(**style))
    return _shortened(entries)


def _draw_interval(
    ax: Axes, mesh: Drawable, regions: list[_Part], *kinds: Mapping[str, IntArray]
) -> None:
    """Regions are bars, one row for each layer, and points carry their names above."""
    x, rows = mesh.points[:, 0], 1 + max((part.layer for part in regions), default=0)
    entries: list[Artist] = []
    for part, colour in zip(regions, cycle(_region_colours())):
        spans = [(left, right - left) for left, right in x[mesh.cells[part.members[:, 0]]]]
        ax.broken_barh(spans, (-part.layer - 1, 0.9), fc=colour, ec=_EDGE, lw=0.5, label=part.label)
        entries.append(Patch(facecolor=colour, label=part.label))
    ax.plot(x, 0 * x, "|-", color="0.2", lw=1)
    names: dict[int, list[str]] = {}
    for name, points in (item for kind in kinds for item in kind.items()):
        for point in points[:, 0].tolist():
            names.setdefault(point, []).append(_plain(name))
    for point, own in names.items():
        ax.plot(x[point], 0, "o", color="tab:red")
        ax.text(x[point], 0.3, ", ".join(own), rotation=90, ha="center", va="bottom")
    ax.set(xlabel="$x$", ylim=(-rows - 0.3, 4), yticks=[])
    ax.set_box_aspect(0.35)
    _legend(ax, _shortened(entries), is_below=True)


def _left_out(named: Mapping[str, Mapping[str, IntArray]]) -> tuple[set[str], list[str]]:
    """The curves that get no entry, and those of them that are drawn as the outlines of regions.

    Sides stand for their whole while names are few, and the whole for its sides if they are many.
    """
    names, wholes = {name for kind in _CURVES for name in named[kind]}, _wholes(named)
    sides = {name for name in names if name.rpartition(".")[0] in names}
    if not sides or len(names - wholes) <= _MANY_NAMES:
        return wholes, []
    borders = [name for name in named["regions"] if name in names]
    return sides.union(borders), borders


def _wholes(named: Mapping[str, Mapping[str, IntArray]]) -> set[str]:
    """Names such as "bore", where "bore.left", "bore.top" and so on make up all of it."""
    own: dict[str, set[bytes]] = {}
    for name, facets in [*named["boundaries"].items(), *named["lines"].items()]:
        own.setdefault(name, set()).update(map(bytes, facets))
    sides: dict[str, list[set[bytes]]] = {}
    for name, keys in own.items():
        sides.setdefault(name.rpartition(".")[0], []).append(keys)
    return {
        name for name, sets in sides.items() if sets[1:] and set().union(*sets) == own.get(name)
    }


def _parts(named: Mapping[str, IntArray]) -> list[_Part]:
    """Names of the same thing share a part. Small parts are drawn over large ones."""
    families: dict[str, list[str]] = {}
    for name in named:
        families.setdefault(re.sub(r"\d+", "#", name), []).append(name)
    merged = {name: [name] for name in named}
    for names in sorted(families.values(), key=len, reverse=True):
        if len(merged) > _MANY_NAMES and len(names) > 2:
            merged = {key: own for key, own in merged.items() if key not in set(names)}
            merged[f"{names[0]} … {names[-1]} ({len(names)})"] = names
    synonyms: dict[bytes, tuple[list[str], IntArray]] = {}
    for label, names in merged.items():
        rows = np.unique(np.sort(np.concatenate([named[name] for name in names])), axis=0)
        synonyms.setdefault(rows.tobytes(), ([], rows))[0].append(label)
    members = {fill(" = ".join(labels), _LABEL_WIDTH): rows for labels, rows in synonyms.values()}
    parts, layers = [], dict[bytes, int]()
    sets = {label: set(map(bytes, rows)) for label, rows in members.items()}
    for label in sorted(members, key=lambda label: -len(members[label])):
        layer = 1 + max(layers.get(key, -1) for key in sets[label])
        layers |= dict.fromkeys(sets[label], layer)
        parts.append(_Part(_plain(label), members[label], layer))
    position = {_plain(label): k for k, label in enumerate(members)}
    return sorted(parts, key=lambda part: (part.layer, position[part.label]))


def _layers_above(parts: list[_Part]) -> list[int]:
    """How many parts are stacked on each."""
    heights, result = dict[bytes, int](), []
    for part in reversed(parts):
        keys = list(map(bytes, part.members))
        result.append(1 + max(heights.get(key, -1) for key in keys))
        heights |= dict.fromkeys(keys, result[-1])
    return result[::-1]


def _trace(mesh: Drawable, edges: IntArray) -> FloatArray:
    places = np.linspace(-1, 1, 1 + (_ARC_PIECES if mesh.bends else 1))
    return mesh.bends.trace(mesh.points, edges, places)


def _shortened(entries: list[Artist]) -> list[Artist]:
    if len(entries) <= _MAX_ENTRIES:
        return entries
    rest = Patch(visible=False, label=f"and {len(entries) - _MAX_ENTRIES + 1} more")
    return [*entries[: _MAX_ENTRIES - 1], rest]


def _legend(ax: Axes, entries: list[Artist], is_below: bool) -> None:
    if not entries:
        return
    longest = max(len(line) for entry in entries for line in str(entry.get_label()).split("\n"))
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    place["ncols"] = -(-len(entries) // _COLUMN)
    if is_below:
        # The pad, in font sizes, clears the axis and its label.
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 4.5,
            "ncols": max(1, _ROW // (longest + _SYMBOL)),
        }
    # Older versions of matplotlib hide a label that starts with an underscore.
    labels = [re.sub("^_", " _", str(entry.get_label())) for entry in entries]
    ax.legend(entries, labels, frameon=False, fontsize="small", **place)


def _plain(name: str) -> str:
    return name.replace("$", r"\$")


def _region_colours() -> list[Any]:
    return [*_colours("Pastel1")[:8], *_colours("Set3")[[0, 2, 3, 4, 5, 6, 9, 11]]]


def _colours(name: str) -> FloatArray:
    palette = matplotlib.colormaps[name]
    return np.asarray(palette(np.arange(palette.N))[:, :3])
