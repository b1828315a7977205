"""The true error of a manufactured problem, by quadrature that is told where the feature is.

Each element is cut along the feature's jumps and graded towards it. Of the solver, this uses only
the corners and the polynomials of the solution.
"""

from dataclasses import dataclass

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.polynomials.modes import batches, by_degree
from hpafem.polynomials.orthonormal import basis
from hpafem.polynomials.quadrature import gauss_rule
from verification.fast.manufactured import SIDES, Manufactured, function

# By dimension: how far the degrees of the two rules exceed that of the solution's square.
_EXTRA_DEGREES = {1: (30, 40), 2: (10, 16)}
# A triangle is at most this many times as wide as its distance from a round feature.
_SPAN = 1.5
_HALVES = np.array([[[2, 0, 0], [1, 1, 0], [1, 0, 1]], [[1, 1, 0], [0, 2, 0], [0, 1, 1]]]) / 2
_QUARTERS = np.concatenate([_HALVES, _HALVES[:1, :, ::-1], (1 - np.eye(3))[None] / 2])


@dataclass(frozen=True)
class _Pieces:
    """Simplices, each within one of the solution's `elements`.

    `vertices` (pieces, vertices, dim + 1) are barycentric in it, and `measure` is absolute.
    """

    elements: IntArray
    vertices: FloatArray
    measure: FloatArray

    def __getitem__(self, rows: np.ndarray) -> "_Pieces":
        return _Pieces(self.elements[rows], self.vertices[rows], self.measure[rows])

    def split(self, rows: IntArray, parts: FloatArray) -> "_Pieces":
        """`parts` (n, vertices, vertices) are barycentric in the pieces of those rows."""
        measure = self.measure[rows] * abs(np.linalg.det(parts))
        return _Pieces(self.elements[rows], parts @ self.vertices[rows], measure)[measure > 0]


def true_error(known: Manufactured, found: HpFunction) -> tuple[float, float]:
    """The energy norm of u - found, and the difference between two rules for it."""
    forest, nodes = found.partition.forest, found.partition.nodes
    corners = forest.corners[nodes] - known.centre
    identity = np.tile(np.eye(forest.dimension + 1), (len(nodes), 1, 1))
    cells = _Pieces(np.arange(len(nodes)), identity, forest.measure[nodes])
    steps = known.width * 2.0 ** np.arange(np.ceil(-np.log2(known.width)) + 1)
    jumps, graded = np.array([-1, 1]) * known.width, np.concatenate([-steps[::-1], [0], steps])
    across = [corners @ normal[: forest.dimension] for normal in known.exact.normals]
    for heights in across:
        cells = _sliced(cells, heights, graded if known.exact.is_smooth else jumps)
    if not across:
        cells = _towards_centre(cells, corners, known.width)
    terms = [(cells, known.data["diffusion"], known.data["reaction"])]
    for side, (transfer, _) in known.data.get("robin", {}).items():
        facets = _on_side(forest.corners[nodes], side)
        if forest.dimension == 2:
            for heights in (corners[..., 1 - SIDES[side][0]], *across):
                facets = _sliced(facets, heights, graded)
        terms.append((facets, "0", transfer))
    rough, fine = (
        np.sqrt(sum(_integral(known, found, corners, *term, extra) for term in terms))
        for extra in _EXTRA_DEGREES[forest.dimension]
    )
    return float(fine), float(abs(fine - rough))


def _integral(
    known: Manufactured,
    found: HpFunction,
    corners: FloatArray,
    pieces: _Pieces,
    diffusion: str,
    reaction: str,
    extra: int,
) -> float:
    """Of diffusion |grad e|^2 + reaction e^2."""
    dimension, total = corners.shape[2], 0.0
    modes = np.array(found.modes)
    modes[:, 0] -= known.level
    for degree, rows in by_degree(found.partition.degrees[pieces.elements]):
        points, weights = gauss_rule(pieces.vertices.shape[1] - 1, 2 * degree + extra)
        for batch in batches(rows, len(weights) * (degree + 1) ** dimension):
            elements, local = pieces.elements[batch], points @ pieces.vertices[batch]
            at = np.moveaxis(local @ corners[elements], 2, 0)
            table = basis(local.reshape(-1, dimension + 1), degree).reshape(*local.shape[:2], -1)
            error = function(known.exact.value)(*at) - _values(table, modes[elements])
            density = function(reaction)(*at) * error**2
            for axis, text in enumerate(known.exact.gradient[:dimension]):
                error = function(text)(*at) - _values(table, found.gradient.modes[elements, axis])
                density += function(diffusion)(*at) * error**2
            total += density @ weights @ pieces.measure[batch]
    return total


def _values(table: FloatArray, modes: FloatArray) -> FloatArray:
    count = min(table.shape[2], modes.shape[1])
    return (table[..., :count] @ modes[:, :count, None])[..., 0]


def _on_side(corners: FloatArray, side: str) -> _Pieces:
    """The facets on one side of the unit interval or square."""
    (axis, sign), dimension = SIDES[side], corners.shape[2]
    is_on = corners[..., axis] == max(sign, 0)
    elements = np.flatnonzero(is_on.sum(axis=1) == dimension)
    ends = np.nonzero(is_on[elements])[1].reshape(-1, dimension)
    vertices = np.eye(dimension + 1)[ends]
    lengths = np.ptp(vertices @ corners[elements], axis=1).max(axis=1)
    return _Pieces(elements, vertices, lengths if dimension == 2 else np.ones(len(elements)))


def _sliced(pieces: _Pieces, heights: FloatArray, levels: FloatArray) -> _Pieces:
    """Cut where a linear function, with these `heights` at the elements' corners, has a level."""
    own = (pieces.vertices @ heights[pieces.elements, :, None])[..., 0]
    order = np.argsort(own, axis=1)
    own, ends = np.take_along_axis(own, order, 1), np.eye(own.shape[1])[order]
    cuts = np.sort(np.hstack([own, np.clip(levels, own[:, :1], own[:, -1:])]), axis=1)
    rows, columns = np.nonzero(np.diff(cuts) > 0)
    low, high = cuts[rows, columns], cuts[rows, columns + 1]

    def crossings(start: IntArray | int, stop: IntArray | int) -> list[FloatArray]:
        first, last = own[rows, start], own[rows, stop]
        return [
            (
                (last - level)[:, None] * ends[rows, start]
                + (level - first)[:, None] * ends[rows, stop]
            )
            / (last - first)[:, None]
            for level in (low, high)
        ]

    a, b = crossings(0, -1)
    if own.shape[1] == 2:
        return pieces.split(rows, np.stack([a, b], axis=1))
    is_upper = (low >= own[rows, 1]).astype(int)
    c, d = crossings(is_upper, is_upper + 1)
    halves = [np.stack(half, axis=1) for half in ([a, b, c], [b, c, d])]
    return pieces.split(np.tile(rows, 2), np.concatenate(halves))


def _towards_centre(pieces: _Pieces, corners: FloatArray, width: float) -> _Pieces:
    done = []
    while len(pieces.elements):
        at = pieces.vertices @ corners[pieces.elements]
        low, high = at.min(axis=1), at.max(axis=1)
        distance = np.hypot(*np.clip(0, low, high).T)
        is_wide = (high - low).max(axis=1) > _SPAN * np.maximum(distance, width)
        done.append(pieces[~is_wide])
        rows = np.flatnonzero(is_wide)
        pieces = pieces.split(np.repeat(rows, 4), np.tile(_QUARTERS, (len(rows), 1, 1)))
    return _Pieces(*map(np.concatenate, zip(*(vars(part).values() for part in done))))
