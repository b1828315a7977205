"""The best split of a residual between a flux and the reaction, on triangles.

It minimises |A^-1/2 tau|^2 + |c^-1/2 (residual + div tau)|^2 over the fields with the right normal
jumps. Hybridised, tau is A times the weak gradient of a function z inside the elements and a
multiplier on their edges, and the residual's rest is c z. Only the multipliers are coupled.
"""

from functools import lru_cache

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.fem.assembly import Block
from hpafem.fem.skeleton import Skeleton
from hpafem.polynomials.modes import apply, batches, by_degree
from hpafem.polynomials.orthonormal import derivatives, traces
from hpafem.polynomials.simplex import NORMALS, mode_count
from hpafem.sampled.projected import ProjectedData

# `Skeleton` begins with an unknown at each vertex; the multipliers have none.
_VERTICES = 3


def damped_flux(
    local: ProjectedData, source: FloatArray, normal: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """tau (elements, 2, modes) in Piola form, and z (elements, modes).

    To the accuracy of a linear solve, c |K| z - div tau is `source`, and the outflows through each
    edge add up to those in `normal` (elements, sides, modes). A and c are the lower bounds.
    """
    partition, orders = local.partition, local.orders
    top = int(orders.max())
    metric = local.pull_back(local.diffusion_range.below[..., None])[..., 0]
    weights = np.column_stack([metric.reshape(-1, 4), local.reaction_range.least * local.measure])
    blocks, interiors = [], []
    for order, elements in by_degree(orders):
        table, size, count = _products(order), _VERTICES + 3 * (order + 1), mode_count(2, order - 1)
        for batch in batches(elements, table[0].size):
            matrices = np.tensordot(weights[batch], table, 1)
            coupled = np.concatenate([matrices[:, size:, :size], source[batch, :count, None]], 2)
            solved = np.linalg.solve(matrices[:, size:, size:], coupled)
            removed = matrices[:, :size, size:] @ solved
            loads = -removed[:, :, -1]
            loads[:, _VERTICES:] += (
                normal[batch, :, : order + 1].swapaxes(1, 2).reshape(len(batch), -1)
            )
            condensed = matrices[:, :size, :size] - removed[:, :, :-1]
            blocks.append(Block(batch, condensed, np.arange(len(batch)), loads[None]))
            interiors.append((order, solved))

    boundary, across = partition.boundary, orders[partition.opposite // 3]
    modes = np.maximum(orders[:, None], np.where(partition.opposite < 0, 0, across)) + 1
    modes[boundary.elements[local.fixed], boundary.sides[local.fixed]] = 0
    skeleton = Skeleton.number(partition, np.full_like(modes, -1), modes + 1, top + 2)
    multipliers = skeleton.solve(None, blocks)[0]

    gradient, inside = np.zeros((len(orders), 2, mode_count(2, top))), np.zeros_like(source)
    for block, (order, solved) in zip(blocks, interiors, strict=True):
        outer = multipliers[block.elements, : block.matrices.shape[1]]
        inner = solved[:, :, -1] - (solved[:, :, :-1] @ outer[:, :, None])[:, :, 0]
        inside[block.elements, : inner.shape[1]] = inner
        for axis, matrix in enumerate(_weak_gradient(order)):
            gradient[block.elements, axis, : len(matrix)] = apply(matrix, np.hstack([outer, inner]))
    return metric @ gradient, inside


@lru_cache(maxsize=32)
def _weak_gradient(order: int) -> FloatArray:
    """(2, modes, unknowns); the multipliers come first, mode by mode."""
    on_sides = np.einsum("fa,fkm->amkf", NORMALS[2], traces(2, order)).reshape(2, -1, 3 * order + 3)
    within = -derivatives(2, order).swapaxes(1, 2)[:, :, : mode_count(2, order - 1)]
    return np.concatenate([np.zeros((*within.shape[:2], _VERTICES)), on_sides, within], axis=2)


@lru_cache(maxsize=32)
def _products(order: int) -> FloatArray:
    """The matrices that the four entries of the metric and the reaction multiply."""
    gradient = _weak_gradient(order)
    mass = np.diag(np.arange(gradient.shape[2]) >= _VERTICES + 3 * (order + 1))
    return np.array([*(first.T @ second for first in gradient for second in gradient), mass])
