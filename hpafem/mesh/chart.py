"""The map F from straight triangles to curved ones.

Each curved side, from corner a to corner b, adds 4 l_a l_b q(l_b - l_a) to the identity, where the
l are barycentric coordinates and q is that of `Bends`. This fixes the other two sides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.mesh.bends import Bends
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.connectivity import half_edges

# A side's parameters: its first corner, the gradients of l_a and l_b, then the powers of q.
_GEOMETRY = 6
_NEWTON_STEPS = 30
# A point this share of the coordinates outside a curved cell counts as inside.
_SLACK = 256 * EPSILON
# The Jacobian is looked at on a lattice with this many steps to a side.
_LATTICE = 12

# F's two components, and its derivatives [[xx, xy], [yx, yy]], as arrays or as expressions.
Mapped = tuple[list[Any], list[list[Any]]]


@dataclass(frozen=True, eq=False)
class Chart:
    """The curved triangles, and in which of them (or -1) each cell of a straight mesh lies.

    `corners` has the shape (c, 3, 2), and `series` (c, 3, 2, terms); side k starts at corner k.
    """

    corners: FloatArray
    series: FloatArray
    owners: IntArray

    @classmethod
    def of(cls, points: FloatArray, cells: IntArray, bends: Bends) -> "Chart":
        series = bends.along(half_edges(cells)).reshape(len(cells), 3, 2, -1)
        is_curved = series.any(axis=(1, 2, 3))
        owners = np.where(is_curved, np.cumsum(is_curved) - 1, -1)
        return cls(points[cells[is_curved]], series[is_curved], owners)

    def on(self, parents: IntArray) -> "Chart":
        """For a mesh whose cells lie within these."""
        return replace(self, owners=self.owners[parents])

    @cached_property
    def is_bent(self) -> BoolArray:
        """(c, 3): whether each side is curved."""
        return np.asarray(self.series.any(axis=(2, 3)))

    @cached_property
    def parameters(self) -> FloatArray:
        """(c, 3, parameters of a side), with the curved sides first."""
        gradients = self._gradients
        powers = (self.series @ _to_powers(self.series.shape[3])).swapaxes(2, 3)
        parts = [self.corners, gradients, np.roll(gradients, -1, axis=1)]
        table = np.concatenate([*parts, powers.reshape(len(powers), 3, -1)], axis=2)
        order = np.argsort(~self.is_bent, axis=1, kind="stable")
        return np.take_along_axis(table, order[:, :, None], axis=1)

    def groups(self, owners: IntArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """Positions in `owners` with equally many curved sides, and those sides' parameters."""
        counts = np.where(owners < 0, 0, self.is_bent.sum(axis=1)[owners])
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            table = self.parameters[owners[rows], :count]
            used = np.flatnonzero(table.any(axis=(0, 1))).max() // 2 * 2 + 2
            yield rows, table[:, :, :used]

    def __call__(self, cells: IntArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """F (n, q, 2) and its Jacobian (n, q, 2, 2) at points (n, q, 2) of the cells (n,)."""
        return self._map(self.owners[cells], points)

    def _map(self, owners: IntArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        images, jacobians = points.copy(), np.tile(np.eye(2), (*points.shape[:2], 1, 1))
        for rows, table in self.groups(owners):
            x, y = points[rows, :, 0], points[rows, :, 1]
            image, jacobian = blend(x, y, list(table.transpose(1, 2, 0)[..., None]))
            images[rows] = np.stack(image, axis=2)
            jacobians[rows] = np.array(jacobian).transpose(2, 3, 0, 1)
        return images, jacobians

    def qualities(self) -> FloatArray:
        """Of each curved triangle, as seen on a lattice: the least of the Jacobian's determinant
        and, with several curved sides, of the ratio of its singular values. It is positive unless
        the triangle is inverted."""
        points = _lattice() @ self.corners
        (a, b), (c, d) = self._map(np.arange(len(points)), points)[1].transpose(2, 3, 0, 1)
        turning, shearing = np.hypot(a + d, b - c), np.hypot(a - d, b + c)
        ratios = np.where(self.is_bent.sum(axis=1)[:, None] > 1, turning - shearing, np.inf)
        return np.minimum(a * d - b * c, ratios / (turning + shearing)).min(axis=1)

    def barycentric(self, owners: IntArray, points: FloatArray) -> FloatArray:
        """(n, q, 3) for points (n, q, 2) in the straight triangles."""
        offsets = points[:, :, None] - np.roll(self.corners, -1, axis=1)[owners, None]
        return (offsets * self._gradients[owners, None]).sum(axis=3)

    def inverse(self, points: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The preimages of points (n, 2), and whether each lies in a curved triangle.

        The others are returned as they are.
        """
        result, depths = points.copy(), np.full(len(points), -np.inf)
        finite = np.flatnonzero(np.isfinite(points).all(axis=1))
        starts = _lattice() @ self.corners
        images = self._map(np.arange(len(starts)), starts)[0]
        margin = np.ptp(images, axis=1) / _LATTICE
        boxes = np.stack([images.min(axis=1) - margin, images.max(axis=1) + margin], axis=1)
        slack = _SLACK * np.abs(images).max()
        for near, owners in meeting_boxes(points[finite, None], boxes) if len(finite) else ():
            rows = finite[near]
            gaps = np.abs(images[owners, ::7] - points[rows, None]).sum(axis=2)
            found = self._newton(owners, starts[owners, 7 * gaps.argmin(axis=1)], points[rows])
            distances = np.hypot(*(self._map(owners, found[:, None])[0][:, 0] - points[rows]).T)
            best = np.argsort(-distances)
            best = best[(distances[best] <= slack) & (-distances[best] > depths[rows[best]])]
            result[rows[best]], depths[rows[best]] = found[best], -distances[best]
        return result, depths > -np.inf

    def _newton(self, owners: IntArray, guesses: FloatArray, targets: FloatArray) -> FloatArray:
        """The guesses stay in their triangles, where alone F is sure to be one to one."""
        going, scale = np.arange(len(owners)), _SLACK / 16 * np.abs(self.corners).max()
        for _ in range(_NEWTON_STEPS):
            own, before = owners[going], guesses[going]
            images, jacobians = self._map(own, before[:, None])
            steps = np.linalg.solve(jacobians[:, 0], (targets[going] - images[:, 0])[:, :, None])
            inside = np.maximum(self.barycentric(own, (before + steps[:, :, 0])[:, None]), 0)
            guesses[going] = (inside / inside.sum(axis=2, keepdims=True) @ self.corners[own])[:, 0]
            going = going[np.abs(guesses[going] - before).max(axis=1) > scale]
            if not len(going):
                break
        return guesses

    @cached_property
    def _gradients(self) -> FloatArray:
        """(c, 3, 2), of the barycentric coordinates."""
        across = np.roll(self.corners, -2, axis=1) - np.roll(self.corners, -1, axis=1)
        doubled = across[:, 0, 0] * across[:, 1, 1] - across[:, 0, 1] * across[:, 1, 0]
        return across[:, :, ::-1] * [-1, 1] / doubled[:, None, None]


def blend(x: Any, y: Any, sides: Sequence[Any]) -> Mapped:
    """F from the parameters of each curved side, as arrays or as expressions."""
    image: list[Any] = [x, y]
    jacobian: list[list[Any]] = [[1.0, 0.0], [0.0, 1.0]]
    changes = []
    for side in sides:
        ax, ay, *gradients = side[:_GEOMETRY]
        first, second, dx, dy = gradients[:2], gradients[2:], x - ax, y - ay
        a, b = 1 + first[0] * dx + first[1] * dy, second[0] * dx + second[1] * dy
        s, weight = b - a, 4 * a * b
        weight_slopes = [4 * (a * second[k] + b * first[k]) for k in range(2)]
        for axis in range(2):
            powers = side[_GEOMETRY + axis :: 2]
            rest, slope = _horner(powers, s)
            image[axis], slope = image[axis] + weight * (powers[0] + rest), weight * slope
            for k in range(2):
                jacobian[axis][k] = jacobian[axis][k] + weight_slopes[k] * powers[0]
                changes.append((axis, k, weight_slopes[k] * rest + slope * (second[k] - first[k])))
    # On a flat cell the linear terms of two sides are large and cancel. Summed first, they are
    # enclosed exactly.
    for axis, k, change in changes:
        jacobian[axis][k] = jacobian[axis][k] + change
    return image, jacobian


def _horner(powers: Sequence[Any], s: Any) -> tuple[Any, Any]:
    """A polynomial less its constant term, and its derivative."""
    value = slope = 0.0
    for k in range(len(powers) - 1, 0, -1):
        value, slope = (value + powers[k]) * s, slope * s + k * powers[k]
    return value, slope


@cache
def _to_powers(terms: int) -> FloatArray:
    rows = np.zeros((terms, terms))
    for k in range(terms):
        rows[k, : k + 1] = chebyshev.cheb2poly(np.eye(k + 1)[k])
    return rows


@cache
def _lattice() -> FloatArray:
    i, j = np.nonzero(np.add.outer(*[np.arange(_LATTICE + 1)] * 2) <= _LATTICE)
    return np.column_stack([_LATTICE - i - j, i, j]) / _LATTICE
