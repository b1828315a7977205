"""The choice of each root triangle's newest vertex, which is listed first."""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.matching import FREE, complete_matching
from hpafem.mesh.root import Mesh
from hpafem.polynomials.simplex import FACET_VERTICES


def number_facets(cells: IntArray) -> tuple[IntArray, IntArray]:
    """The facets (f, dim), directed as in the first cell that has them, and each cell's facets."""
    ends = cells[:, FACET_VERTICES[cells.shape[1] - 1]].reshape(cells.size, -1)
    _, first, numbers = np.unique(facet_keys(ends), return_index=True, return_inverse=True)
    return ends[first], numbers.reshape(cells.shape)


def facet_keys(ends: IntArray) -> IntArray:
    """One integer a facet, whatever its direction."""
    return (ends.min(axis=1) << 32) + ends.max(axis=1)


def longest_edge_labelling(mesh: Mesh) -> IntArray:
    """Cells that are first bisected across their longest edge, which gives the best angles."""
    if mesh.dimension == 1:
        return mesh.cells
    return _rotated(mesh.cells, _relative_lengths(mesh).argmax(axis=1))


def matching_labelling(mesh: Mesh) -> IntArray:
    """Cells whose refinement edge, if interior, is also the neighbour's (section 5).

    Such a choice always exists (Binev, Dahmen and DeVore); long edges are preferred.
    """
    cells = longest_edge_labelling(mesh)
    if mesh.dimension == 1 or is_matching(cells):
        return cells
    facets, lengths = number_facets(mesh.cells)[1], _relative_lengths(mesh)
    own = np.arange(len(cells))[:, None]
    uses = np.bincount(facets.ravel())
    # The cell across each facet; at the boundary, the cell itself.
    across = np.bincount(facets.ravel(), own.repeat(3))[facets].astype(np.int64)
    across -= own * (uses[facets] == 2)
    appeal = (np.bincount(facets.ravel(), lengths.ravel()) / uses)[facets]

    mate, taken = [FREE] * len(cells), [False] * len(cells)
    order = np.argsort(-appeal.ravel(), kind="stable")
    for cell, other in zip((order // 3).tolist(), across.ravel()[order].tolist()):
        if not (taken[cell] or taken[other]):
            taken[cell] = taken[other] = True
            if other != cell:
                mate[cell], mate[other] = other, cell
    complete_matching(across.tolist(), mate, (uses[facets].min(axis=1) == 1).tolist())
    partner = np.array(mate)[:, None]
    allowed = across == np.where(partner == FREE, own, partner)
    return _rotated(mesh.cells, (lengths * allowed + allowed).argmax(axis=1))


def is_matching(cells: IntArray) -> bool:
    """Whether neighbours agree on refinement edges."""
    facets = number_facets(cells)[1]
    uses = np.bincount(facets.ravel())
    return bool((np.bincount(facets[:, 0])[facets[:, 0]] == uses[facets[:, 0]]).all())


def _relative_lengths(mesh: Mesh) -> FloatArray:
    ends = mesh.points[mesh.cells[:, FACET_VERTICES[2]]]
    lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)
    # Rounded, so that ties do not depend on where the mesh lies.
    return np.round(lengths / lengths.max(axis=1, keepdims=True), 6)


def _rotated(cells: IntArray, first: IntArray) -> IntArray:
    return np.take_along_axis(cells, (first[:, None] + np.arange(3)) % 3, axis=1)
