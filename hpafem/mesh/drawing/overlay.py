"""Shapes laid over one another, as arguments for `Mesh`."""

import reprlib
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.connectivity import find_rows, half_edges, label_components
from hpafem.mesh.drawing.figures import Arc, Line, Polygon, Shape, Sides, sides_of
from hpafem.mesh.drawing.filling import Filling, fill
from hpafem.mesh.drawing.network import Network, place
from hpafem.mesh.drawing.spans import Spans, rounding
from hpafem.mesh.drawing.trimming import Frame


@dataclass(frozen=True, eq=False)
class _Layer:
    """One shape; its `kind` is "region", "hole" or "line". `far` is what trimming took off."""

    kind: str
    name: str
    label: str
    sides: Sides
    far: Spans | None = None


def overlay(regions: Any, holes: Any, lines: Any) -> dict[str, Any]:
    """As `Mesh.from_shapes` describes."""
    layers = [*_layers(regions, "region"), *_layers(holes, "hole"), *_layers(lines, "line")]
    return _meshed(layers, {str(name): f"region {str(name)!r}" for name in regions or {}})


def _meshed(layers: list[_Layer], titles: dict[str, str]) -> dict[str, Any]:
    """`titles` is what messages call the regions."""
    kinds: dict[str, str] = {}
    for layer in layers:
        if kinds.setdefault(layer.name, layer.kind) != layer.kind:
            raise InputError(f"{layer.name!r} names both a {kinds[layer.name]} and a {layer.kind}")
    names = [name for name, kind in kinds.items() if kind == "region"]
    if not names:
        raise InputError('from_shapes: give at least one region, as in {"disc": Circle((0, 0), 1)}')

    frame = Frame.round([t for layer in layers if layer.kind == "region" for _, t in layer.sides])
    layers = [_trimmed(layer, frame) for layer in layers]
    network = Network.of([track for layer in layers for _, track in layer.sides], frame.touch)
    starts = np.cumsum([0, *(len(layer.sides) for layer in layers)])
    owned = np.split(np.arange(len(network.links)), np.searchsorted(network.owners, starts[1:-1]))
    # The region on the left and on the right of each link, or -1.
    beside, is_drawn = np.full((len(network.links), 2), -1), np.zeros(len(network.links), bool)
    covers: dict[str, str] = {}
    in_regions, cuts = np.zeros(beside.shape, bool), set()
    for layer, links in zip(layers, owned):
        _check_outline(network, links, layer)
        if layer.kind == "line":
            is_drawn[network.firsts[links]] = True
            continue
        within = network.sides_within(links, layer.far) & network.is_first[:, None]
        if layer.kind == "region":
            in_regions |= within
        elif in_regions[within].any():
            cuts.add(layer)
        covers |= {names[k]: layer.label for k in np.unique(beside[within]) if k >= 0}
        beside[within] = names.index(layer.name) if layer.kind == "region" else -1
    for name in (name for k, name in enumerate(names) if k not in beside):
        raise InputError(f"{titles[name]} is wholly covered: {covers[name]} leaves nothing of it")

    is_kept = np.not_equal(*beside.T) | (is_drawn & (beside[:, 0] >= 0))
    for layer, links in zip(layers, owned):
        # A hole may lie within the others of its list, which mean their union.
        if not (layer.kind == "region" or layer in cuts or is_kept[network.firsts[links]].any()):
            raise InputError(f"{layer.label} lies outside the domain")
    filling = fill(network, is_kept, beside >= 0, stops=np.empty(0, np.int64))
    outlines = _outlines(network, layers, filling)
    for name in (name for name in kinds if name not in outlines and kinds[name] != "region"):
        label = next(layer.label for layer in layers if layer.name == name)
        raise InputError(f"{label} lies outside the domain, within another hole")
    _warn_of_merging(network)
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
    rings = [("region", "outline", "the outline", outline)]
    rings += [("hole", f"hole{k}", f"hole {k}", hole) for k, hole in enumerate(holes, start=1)]
    layers = []
    for kind, name, label, corners in rings:
        try:
            shape = Polygon(corners)
        except InputError as error:
            raise InputError(label + str(error).removeprefix("Polygon")) from None
        layers.append(_Layer(kind, name, label, sides_of(shape, label)))
    found = _meshed(layers, {"outline": "the polygon"})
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


def _trimmed(layer: _Layer, frame: Frame) -> _Layer:
    tracks = [track for _, track in layer.sides]
    if all(map(frame.reaches, tracks)):
        return layer
    alone = Network.of(tracks, rounding(np.array([track.size for track in tracks])))
    _check_outline(alone, np.arange(len(alone.links)), layer)
    sides, far = frame.trimmed(layer.sides)
    return replace(layer, sides=sides, far=far)


def _warn_of_merging(network: Network) -> None:
    moves = network.moves()
    moved = network.links[moves > rounding(network.points)]
    if len(moved):
        shapes = network.blame(np.flatnonzero(np.isin(network.links, moved).any(axis=1)))
        warnings.warn(
            f"points or sides of {shapes} were merged, since distances below {network.touch:.2g} "
            f"count as none. The largest move is {moves.max():.2g}, near "
            f"{place(network.points[network.links.flat[moves.argmax()]])}. If they are meant to "
            "meet, give them the same coordinates; a gap must be wider to be kept",
            stacklevel=5,  # at the caller of Mesh.from_shapes or Mesh.polygon
        )


def _check_outline(network: Network, own: IntArray, layer: _Layer) -> None:
    links, is_whole = network.links[own], layer.far is None
    is_lens = len(links) == 2 and network.firsts[own[0]] != network.firsts[own[1]]
    is_point = len(np.unique(links)) < (2 if layer.kind == "line" else 3) and not is_lens
    is_doubled = len(np.unique(network.firsts[own])) < len(own)
    if is_point if is_whole else is_doubled:
        raise InputError(
            f"{layer.label} is too small or too thin: points within {network.touch:.2g} of each "
            "other count as one"
        )
    vertices, counts = np.unique(links, return_counts=True)
    for vertex in vertices[counts > 2][:1]:
        where = place(network.points[vertex])
        raise InputError(f"{layer.label} crosses or touches itself at {where}")
    if is_whole and layer.kind != "line" and links[0, 0] != links[-1, 1]:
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
