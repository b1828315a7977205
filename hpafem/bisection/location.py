"""Point location: the element that holds each point, and the barycentric coordinates in it."""

import numpy as np

from hpafem.base.arrays import EPSILON, FloatArray, IntArray
from hpafem.bisection.forest import Forest
from hpafem.polynomials.simplex import CHILDREN, FACET_VERTICES


def locate(forest: Forest, leaves: IntArray, points: FloatArray) -> tuple[IntArray, FloatArray]:
    """Positions in `leaves` (-1 outside) and coordinates (n, dim + 1) of points (n, dim).

    Points within rounding of the boundary count as inside.
    """
    nodes, coordinates = _locate_in_roots(forest, points)
    position = np.full(len(forest) + 1, -1)
    position[leaves] = np.arange(len(leaves))
    to_child = np.linalg.inv(CHILDREN[forest.dimension])
    going = np.flatnonzero(nodes >= 0)
    while len(going := going[position[nodes[going]] < 0]):
        side = (coordinates[going, -1] > coordinates[going, -2]).astype(int)
        coordinates[going] = np.einsum("ni,nij->nj", coordinates[going], to_child[side])
        nodes[going] = forest.first_child[nodes[going]] + side
    return position[nodes], coordinates


def _locate_in_roots(forest: Forest, points: FloatArray) -> tuple[IntArray, FloatArray]:
    from scipy.spatial import KDTree

    corners = forest.corners[forest.roots]
    slack = 16 * EPSILON * np.abs(corners).max()
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1) * (1 + 1e-9) + slack
    finite = np.flatnonzero(np.isfinite(points).all(axis=1))
    near = KDTree(points[finite]).query_ball_point(centres, radii)
    cells = np.repeat(forest.roots, [len(found) for found in near])
    candidates = finite[np.concatenate(near).astype(int)]

    # Measured from the point itself, coordinates keep their digits next to a vertex.
    offsets = (corners[cells] - points[candidates, None])[:, FACET_VERTICES[forest.dimension]]
    if forest.dimension == 1:
        volumes = offsets[:, :, 0, 0] * np.array([1, -1])
    else:
        volumes = offsets[..., 0, 0] * offsets[..., 1, 1] - offsets[..., 0, 1] * offsets[..., 1, 0]
    depth = (volumes / forest.facets.measure[forest.facet[cells]]).min(axis=1)
    order = np.argsort(-depth, kind="stable")
    order = order[depth[order] >= -slack]
    inside, first = np.unique(candidates[order], return_index=True)

    nodes, coordinates = np.full(len(points), -1), np.zeros((len(points), forest.dimension + 1))
    nodes[inside] = cells[order[first]]
    clipped = np.maximum(volumes[order[first]], 0)
    coordinates[inside] = clipped / clipped.sum(axis=1, keepdims=True)
    return nodes, coordinates
