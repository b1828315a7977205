"""The largest and least values of a solution, by branch and bound on its polynomials.

On a piece of an element, a polynomial is at most its linear part's largest value plus the sizes of
its higher parts. Pieces that might beat the best corner so far are bisected, down to rounding.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.polynomials.modes import resize, squared_peaks, vertex_values
from hpafem.polynomials.orthonormal import gauss_basis, two_scale
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import CHILDREN, degree_of, mode_count
from hpafem.prepared.origin import Origin
from hpafem.prepared.singular_part import SingularPart

# Values that differ by this share of the largest one count as equal.
_ROUNDING = 1e-15
_MAX_BISECTIONS = 120
# Along a level ridge ever more pieces tie. Beyond one for each element that began as a candidate,
# this many go on for their bounds, and as many for their values.
_BEAM = 512
# The degree of the polynomial that stands for a singular part in the bound on a piece.
_SINGULAR_DEGREE = 4
# Nearer to a pole than this share of the coordinates, rounding spoils the angle.
_NEAR_POLE = 1e-8


class Extremum(NamedTuple):
    """A value, and the coordinates (x,) or (x, y) of one place where it is taken."""

    value: float
    place: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _Pieces:
    """Simplices in working `cells`, with the `modes` of a polynomial on each."""

    cells: IntArray
    corners: FloatArray
    modes: FloatArray

    def halves(self, rows: IntArray, noise: float) -> "_Pieces":
        """Of some pieces, without the degrees that have sunk below the noise."""
        dimension, modes = self.corners.shape[2], self.modes[rows]
        telling = np.flatnonzero(_sizes(dimension, modes).max(axis=0) > noise)
        degree = int(telling.max(initial=1))
        modes = modes[:, : mode_count(dimension, degree)]
        return _Pieces(
            np.tile(self.cells[rows], 2),
            np.concatenate([child @ self.corners[rows] for child in CHILDREN[dimension]]),
            np.concatenate([modes @ matrix.T for matrix in two_scale(dimension, degree)]),
        )


def extremum(function: HpFunction, origin: Origin, sign: int) -> Extremum:
    """The maximum for the sign 1, and the minimum for -1."""
    forest, nodes, part = function.partition.forest, function.partition.nodes, origin.singular
    if part is not None and (strengths := sign * part.columns.strength).max() > 0:
        row = strengths.argmax()
        return _placed(sign * np.inf, part.cells[row], part.table[row, :2], origin)
    pieces = _Pieces(forest.part[nodes], forest.corners[nodes], sign * function.modes)
    noise = _ROUNDING * np.abs(function.modes).max()
    best, cell, point, beam = -np.inf, pieces.cells[0], pieces.corners[0, 0], 0
    for _ in range(_MAX_BISECTIONS):
        values, ceilings = _values_and_ceilings(pieces, part, sign)
        row, corner = np.unravel_index(values.argmax(), values.shape)
        if values[row, corner] > best:
            best, cell, point = values[row, corner], pieces.cells[row], pieces.corners[row, corner]
        rows = np.flatnonzero(ceilings > best + 4 * noise)
        if not len(rows):
            break
        beam = beam or _BEAM + len(rows)
        merits = ceilings[rows], values[rows].max(axis=1)
        rows = rows[np.unique([np.argsort(-merit)[:beam] for merit in merits])]
        pieces = pieces.halves(rows, noise / 16)
    return _placed(sign * best, cell, point, origin)


def _placed(value: float, cell: int, point: FloatArray, origin: Origin) -> Extremum:
    place = origin.places(np.array([cell]), point[None, None])[0, 0]
    return Extremum(float(value) + 0.0, tuple(place.tolist()))


def _values_and_ceilings(
    pieces: _Pieces, part: SingularPart | None, sign: int
) -> tuple[FloatArray, FloatArray]:
    """The values at the corners (n, dim + 1), and an upper bound on each piece."""
    dimension = pieces.corners.shape[2]
    values, ceilings = vertex_values(dimension, pieces.modes), _ceilings(dimension, pieces.modes)
    if part is None or not len(rows := np.flatnonzero(part.reaches(pieces.cells))):
        return values, ceilings
    cells, corners = pieces.cells[rows], pieces.corners[rows]
    points, weights = gauss_rule(2, 2 * _SINGULAR_DEGREE)
    added = sign * part(cells, np.vstack([np.eye(3), points]) @ corners)[:, 0]
    fitted = (added[:, 3:] * weights) @ gauss_basis(2, _SINGULAR_DEGREE, 2 * _SINGULAR_DEGREE)
    count = max(fitted.shape[1], pieces.modes.shape[1])
    ceilings[rows] = _ceilings(2, resize(pieces.modes[rows], count) + resize(fitted, count))

    own = part.columns_of(cells)
    distances = np.hypot(corners[..., 0] - own.x[:, None], corners[..., 1] - own.y[:, None])
    is_near = distances < _NEAR_POLE * np.abs(part.table[:, :2]).max() + 2 * own.least[:, None]
    values[rows] = np.where(is_near, -np.inf, values[rows] + added[:, :3])
    ceilings[rows[is_near.all(axis=1)]] = -np.inf
    return values, ceilings


def _ceilings(dimension: int, modes: FloatArray) -> FloatArray:
    linear = vertex_values(dimension, modes[:, : dimension + 1]).max(axis=1)
    return np.asarray(linear + _sizes(dimension, modes)[:, 2:].sum(axis=1))


def _sizes(dimension: int, modes: FloatArray) -> FloatArray:
    """(n, degrees): bounds on each degree's part."""
    degrees = np.arange(degree_of(dimension, modes.shape[1]) + 1)
    squares = np.add.reduceat(modes**2, mode_count(dimension, degrees - 1), axis=1)
    return np.sqrt(squares * squared_peaks(dimension, degrees))
