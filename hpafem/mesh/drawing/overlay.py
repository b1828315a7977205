"""Shapes laid over one another, as arguments for `Mesh`."""

import reprlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.connectivity import find_rows, half_edges, label_components
from hpafem.mesh.drawing.figures import Arc, Line, Polygon, Shape, Sides, sides_of
from hpafem.mesh.drawing.filling import Filling, fill
from hpafem.mesh.drawing.network import Network, place


@dataclass(frozen=True, eq=False)
class _Layer:
    """One shape; its `kind` is "region", "hole" or "line"."""

    kind: str
    name: str
    label: str
    sides: Sides


def overlay(regions: Any, holes: Any, lines: Any) -> dict[str, Any]:
    """As `Mesh.from_shapes` describes."""
    layers = [*_layers(regions, "region"), *_layers(holes, "hole"), *_layers(lines, "line")]
    kinds: dict[str, str] = {}
    for layer in layers:
        if kinds.setdefault(layer.name, layer.kind) != layer.kind:
            raise InputError(f"{layer.name!r} names both a {kinds[layer.name]} and a {layer.kind}")
    names = [name for name, kind in kinds.items() if kind == "region"]
    if not names:
        raise InputError('from_shapes: give at least one region, as in {"disc": Circle((0, 0), 1)}')

    network = Network.of([track for layer in layers for _, track in layer.sides])
    starts = np.cumsum([0, *(len(layer.sides) for layer in layers)])
    owned = np.split(np.arange(len(network.links)), np.searchsorted(network.owners, starts[1:-1]))
    # The region on the left and on the right of each link, or -1.
    beside, is_drawn = np.full((len(network.links), 2), -1), np.zeros(len(network.links), bool)
    covers: dict[str, str] = {}
    for layer, links in zip(layers, owned):
        _check_outline(network, links, layer)
        if layer.kind == "line":
            is_drawn[network.firsts[links]] = True
            continue
        within = network.sides_within(links) & network.is_first[:, None]
        covers |= {names[k]: layer.label for k in np.unique(beside[within]) if k >= 0}
        beside[within] = names.index(layer.name) if layer.kind == "region" else -1
    for name in (name for k, name in enumerate(names) if k not in beside):
        raise InputError(f"region {name!r} is wholly covered: {covers[name]} leaves nothing of it")

    is_kept = np.not_equal(*beside.T) | (is_drawn & (beside[:, 0] >= 0))
    filling = fill(network, is_kept, beside >= 0, stops=np.empty(0, np.int64))
    outlines = _outlines(network, layers, filling)
    for name in (name for name in kinds if name not in outlines and kinds[name] != "region"):
        raise InputError(f"{kinds[name]} {name!r} lies outside the domain")
    labels = _cell_regions(filling, beside)
    return {
        "points": filling.points,
        "cells": filling.cells,
        "bends": filling.bends,
        "boundaries": outlines,
        "regions": {name: labels == k for k, name in enumerate(names)},
    }


def has_arc(ring: Any) -> bool:
    return isinstance(ring, list | tuple) and any(isinstance(item, Arc) for item in ring)


def curved_polygon(outline: Any, holes: Any) -> dict[str, Any]:
    """With the names that `Mesh.polygon` describes."""
    cut_out = {f"hole{number}": Polygon(hole) for number, hole in enumerate(holes, start=1)}
    found = overlay({"outline": Polygon(outline)}, cut_out, None)
    names = {name.removeprefix("outline."): part for name, part in found["boundaries"].items()}
    return found | {"boundaries": {n: p for n, p in names.items() if "." not in n}, "regions": {}}


def _layers(given: Any, kind: str) -> Iterator[_Layer]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"from_shapes: {kind}s must be a dictionary from names to shapes")
    for name, part in (given or {}).items():
        shapes = part if isinstance(part, list | tuple) and part else [part]
        for number, shape in enumerate(shapes, start=1):
            label = f"{kind} {str(name)!r}" + (f" (shape {number})" if len(shapes) > 1 else "")
            if not isinstance(shape, Shape):
                raise InputError(
                    f"{label} must be a shape from hpafem.shapes, or a list of them, "
                    f"not {reprlib.repr(part)}"
                )
            if isinstance(shape, Line) and kind != "line":
                raise InputError(f"{label} is a Line, which encloses nothing; use a Polygon")
            yield _Layer(kind, str(name), label, sides_of(shape, label))


def _check_outline(network: Network, own: IntArray, layer: _Layer) -> None:
    links = network.links[own]
    if len(np.unique(links)) < (2 if layer.kind == "line" else 3) and not (
        len(links) == 2 and network.firsts[own[0]] != network.firsts[own[1]]
    ):
        raise InputError(
            f"{layer.label} is too small or too thin: points within {network.touch:.2g} of each "
            "other count as one"
        )
    vertices, counts = np.unique(links, return_counts=True)
    for vertex in vertices[counts > 2][:1]:
        where = place(network.points[vertex])
        raise InputError(f"{layer.label} crosses or touches itself at {where}")
    if layer.kind != "line" and links[0, 0] != links[-1, 1]:
        start, end = network.points[[links[0, 0], links[-1, 1]]]
        raise InputError(
            f"{layer.label} is not closed: it starts at {place(start)} and ends "
            f"{abs(end - start):.2g} from there, at {place(end)}"
        )


def _outlines(network: Network, layers: list[_Layer], filling: Filling) -> dict[str, IntArray]:
    """The edges on each shape and on each of its sides."""
    tracks: dict[str, list[int]] = defaultdict(list)
    sides = ((layer.name, side) for layer in layers for side, _ in layer.sides)
    for track, (name, side) in enumerate(sides):
        for key in (name, f"{name}.{side}") if side else (name,):
            tracks[key].append(track)

    def is_on(own: list[int]) -> BoolArray:
        return np.isin(filling.sources, network.firsts[np.isin(network.owners, own)])

    return {name: filling.edges[on] for name, own in tracks.items() if (on := is_on(own)).any()}


def _cell_regions(filling: Filling, beside: IntArray) -> IntArray:
    sides, walls = half_edges(filling.cells), np.r_[filling.edges, filling.edges[:, ::-1]]
    on_wall, opposite = find_rows(walls, sides), find_rows(sides, sides[:, ::-1])
    passes, seeds = np.flatnonzero(on_wall < 0), np.flatnonzero(on_wall >= 0)
    groups = label_components(len(filling.cells), passes // 3, opposite[passes] // 3)
    labels = np.empty(groups.max() + 1, np.int64)
    labels[groups[seeds // 3]] = beside[filling.sources].T.ravel()[on_wall[seeds]]
    return labels[groups]
