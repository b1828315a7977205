"""A mesh of the same domain, with the same names, that follows given curves.

It is made anew from the old mesh's boundary, interfaces and named lines, together with the cuts.
"""

from collections.abc import Sequence

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.bends import ROUNDING
from hpafem.mesh.chart import Chart
from hpafem.mesh.clipping import holders
from hpafem.mesh.connectivity import find_rows, half_edges, opposite_half_edges
from hpafem.mesh.cutting import Cut, between_regions
from hpafem.mesh.drawing.filling import fill
from hpafem.mesh.drawing.network import Network
from hpafem.mesh.drawing.spans import Spans
from hpafem.mesh.drawing.tracks import Track, flattened, segment, spans_of
from hpafem.mesh.mesher import MeshingFailed
from hpafem.mesh.root import Mesh

# A mesh that must keep more edges than this is not made anew.
_MAX_WALLS = 10_000
# A cut may be moved onto an edge that is within this share of the coordinates.
_SAME = 16 * ROUNDING


def cut_along(
    mesh: Mesh, cuts: Sequence[Track], marks: Sequence[Track], keeps_edges: BoolArray, margin: float
) -> Cut:
    """With edges along `cuts`, and vertices where `marks` meet `all_facets`.

    The cells of the mask `keeps_edges` keep their edges. A mark within the share `margin` of a
    facet's end is left out. Raises MeshingFailed.
    """
    try:
        return _cut_along(mesh, cuts, marks, _walls(mesh, keeps_edges), margin)
    except InputError as error:
        raise MeshingFailed(f"the cuts cannot be meshed: {error}") from error


def true_centres(mesh: Mesh, simplices: IntArray) -> FloatArray:
    """A point in the middle of each of these cells or edges, curved as they are."""
    if simplices.shape[1] == 2:
        return mesh.bends.trace(mesh.points, simplices, np.zeros(1))[:, 0]
    centres = mesh.points[simplices].mean(axis=1)
    if not mesh.bends:
        return centres
    chart = Chart.of(mesh.points, simplices, mesh.bends)
    return chart(np.arange(len(simplices)), centres[:, None])[0][:, 0]


def _cut_along(
    mesh: Mesh, cuts: Sequence[Track], marks: Sequence[Track], walls: IntArray, margin: float
) -> Cut:
    if len(walls) > _MAX_WALLS:
        raise InputError("the mesh has too many edges to keep")
    spans = Spans.of(mesh.points, walls, mesh.bends)
    network = Network.of([*(_track(spans[[k]]) for k in range(len(walls))), *cuts, *marks])
    owners, outer = network.owners, len(mesh.boundary_facets)
    is_wall, is_mark = owners < len(walls), owners >= len(walls) + len(cuts)
    _refuse_merged(network, is_wall)
    in_domain = network.sides_within(np.flatnonzero(owners < outer)) & network.is_first[:, None]
    is_kept = in_domain.any(axis=1) & ~is_mark
    # A facet's parameter runs from -1 to 1.
    facet_count = len(mesh.all_facets)
    is_inner = (owners < facet_count)[:, None] & (abs(network.ranges) < 1 - 2 * margin)
    stops = np.intersect1d(network.links[is_mark], network.links[is_inner])
    stops = stops[~np.isin(network.points[stops], spans.ends)]
    if not ((is_kept & ~is_wall).any() or len(stops)):
        return Cut(mesh, np.arange(len(mesh.cells)), np.arange(facet_count))

    filling = fill(network, is_kept, in_domain, stops)
    bare = Mesh(filling.points, filling.cells, bends=filling.bends)
    centres = true_centres(bare, bare.cells)
    if mesh.bends:
        centres = Chart.of(mesh.points, mesh.cells, mesh.bends).inverse(centres)[0]
    parents, sources = holders(centres, mesh.points[mesh.cells]), owners[filling.sources]
    if (parents < 0).any():
        raise InputError("the domain has changed")
    new = Mesh(
        filling.points,
        filling.cells,
        bends=filling.bends,
        boundaries={
            name: filling.edges[np.isin(sources, k)] for name, k in mesh.boundaries.items()
        },
        lines={name: filling.edges[np.isin(sources, outer + k)] for name, k in mesh.lines.items()},
        regions={name: np.isin(parents, k) for name, k in mesh.regions.items()},
    )
    # The cells keep their order and their corners', but the points are numbered anew.
    facets = half_edges(filling.cells)[find_rows(half_edges(new.cells), new.all_facets)]
    return Cut(new, parents, sources[find_rows(np.sort(filling.edges), np.sort(facets))])


def _walls(mesh: Mesh, keeps_edges: BoolArray) -> IntArray:
    """The edges to keep: the boundary facets, the inner facets, and then the others."""
    sides, opposite = half_edges(mesh.cells), opposite_half_edges(mesh.cells)
    own, other = np.arange(len(sides)) // 3, opposite // 3
    is_wall = keeps_edges[own] | keeps_edges[other]
    is_wall |= between_regions(mesh, own, other)
    named = mesh.all_facets
    others = sides[is_wall & (opposite > np.arange(len(sides)))]
    return np.r_[named, others[find_rows(np.sort(named), np.sort(others)) < 0]]


def _track(span: Spans) -> Track:
    if not span.is_curved[0]:
        return segment(*span.ends[0])
    return flattened(Track(lambda t: span.at(t.ravel()).reshape(t.shape), np.linspace(-1, 1, 4)))


def _refuse_merged(network: Network, is_wall: BoolArray) -> None:
    """What lies between links that count as one is lost, and a datum may be large there."""
    rows = np.flatnonzero(~network.is_first)
    if is_wall[rows].any():
        raise InputError("the domain has a slit")
    for owner in np.unique(network.owners[rows]):
        own = rows[network.owners[rows] == owner]
        middles = network.tracks[owner].at(network.ranges[own].mean(axis=1, keepdims=True))
        firsts = network.firsts[own]
        others = spans_of(network.tracks, network.owners[firsts], network.ranges[firsts])
        gaps = others.abreast(middles)[1].imag
        if abs(gaps).max() > _SAME * abs(network.points).max():
            raise InputError("a cut lies too close to another edge")
