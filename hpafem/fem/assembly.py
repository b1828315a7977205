"""The minimiser of a form: static condensation, batched by degree, round a skeleton's solve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.fem.forms import FacetMass, Form, element_matrices, ordered_shapes
from hpafem.polynomials.modes import apply, batches, by_degree
from hpafem.polynomials.orthonormal import traces


@dataclass(frozen=True, eq=False)
class Block:
    """Condensed elements of one degree: distinct `matrices` (k, s, s), `which` of them each
    element has, and `loads` (cases, elements, s)."""

    elements: IntArray
    matrices: FloatArray
    which: IntArray
    loads: FloatArray


# Blocks -> skeleton coefficients (cases, all elements, s of the largest degree).
SkeletonSolver = Callable[[list[Block]], FloatArray]


def minimise(form: Form, loads: FloatArray, solve_skeleton: SkeletonSolver) -> FloatArray:
    """The modes (cases, elements, modes) of the Galerkin solutions.

    `loads`, of the same shape, are the right-hand sides applied to the orthonormal modes.
    """
    dimension = form.metric.shape[1]
    blocks, interiors = [], []
    for degree, elements in by_degree(form.degrees):
        table, size = ordered_shapes(dimension, degree)
        for batch in batches(elements, len(table) ** 2):
            matrices, which = element_matrices(form, degree, batch)
            load = apply(table.T, loads[:, batch, : len(table)])
            outer, inner = load[..., :size], load[..., size:]
            coupling, bubbles = _solve_interiors(matrices, which, inner)
            condensed, own = matrices[:, :size, :size] - coupling @ matrices[:, size:, :size], which
            if form.facet_mass is not None:
                condensed, own = condensed[which], np.arange(len(batch))
                _add_facet_mass(condensed, form.facet_mass, batch, dimension, degree)
            blocks.append(Block(batch, condensed, own, outer - times(coupling, which, inner)))
            interiors.append((table, coupling, which, bubbles))

    skeleton = solve_skeleton(blocks)
    modes = np.zeros_like(loads)
    for block, (table, coupling, which, inner) in zip(blocks, interiors, strict=True):
        outer = skeleton[:, block.elements, : coupling.shape[1]]
        inner = inner - times(coupling.transpose(0, 2, 1), which, outer)
        modes[:, block.elements, : len(table)] = apply(table, np.concatenate([outer, inner], 2))
    return modes


def _solve_interiors(
    matrices: FloatArray, which: IntArray, loads: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A_si A_ii^-1 for each matrix, and A_ii^-1 times the interior loads (cases, elements, i)."""
    size, (cases, elements) = matrices.shape[1] - loads.shape[2], loads.shape[:2]
    interior, sides = matrices[:, size:, size:], matrices[:, size:, :size]
    if (most := np.bincount(which).max()) * cases > loads.shape[2]:
        inverses = np.linalg.inv(interior).astype(float, copy=False)
        return sides.swapaxes(1, 2) @ inverses, times(inverses, which, loads)
    # So few loads are cheaper to solve for than an inverse is. Each gets a column by its matrix.
    order = np.argsort(which, kind="stable")
    columns = np.empty_like(order)
    columns[order] = np.arange(elements) - np.searchsorted(which[order], which[order])
    given = np.zeros((*interior.shape[:2], most, cases))
    given[which, :, columns] = loads.transpose(1, 2, 0)
    right = np.concatenate([sides, given.reshape(*interior.shape[:2], -1)], axis=2)
    solved = np.linalg.solve(interior, right)
    bubbles = solved[..., size:].reshape(given.shape)[which, :, columns]
    return solved[..., :size].swapaxes(1, 2), bubbles.transpose(2, 0, 1)


def _add_facet_mass(
    condensed: FloatArray, term: FacetMass, batch: IntArray, dimension: int, degree: int
) -> None:
    here = np.isin(term.elements, batch)
    table, size = ordered_shapes(dimension, degree)
    trace = (traces(dimension, degree) @ table[:, :size])[term.sides[here]]
    count = trace.shape[1]
    matrices = trace.transpose(0, 2, 1) @ term.matrices[here, :count, :count] @ trace
    np.add.at(condensed, np.searchsorted(batch, term.elements[here]), matrices)


def times(matrices: FloatArray, which: IntArray, vectors: FloatArray) -> FloatArray:
    """matrices[which[k]] @ vectors[:, k] for each element k."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices[which] @ vectors.transpose(1, 2, 0)).transpose(2, 0, 1)
