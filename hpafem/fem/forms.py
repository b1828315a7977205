"""A bilinear form, and its element matrices in the hierarchical basis."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.bisection.forest import determinant
from hpafem.polynomials.modes import apply, batches
from hpafem.polynomials.orthonormal import derivatives, gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.shapes import shapes, skeleton_and_interior
from hpafem.polynomials.simplex import degree_of, mode_count

# Projected coefficients are integrated exactly up to this degree. What is aliased beyond it is far
# below the error of the space (Strang's lemma), and the error bound holds for any function.
_EXACT_ORDER = 6
_UNRELATED = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0])


@dataclass(frozen=True, eq=False)
class FacetMass:
    """The Robin term: matrices (facets, facet modes, facet modes) on sides of elements."""

    elements: IntArray
    sides: IntArray
    matrices: FloatArray


@dataclass(frozen=True, eq=False)
class Form:
    """The sum over elements of mean(metric grad u . grad v + mass u v), in reference coordinates.

    `metric` (elements, dim, dim, modes) and `mass` (elements, modes) are polynomials. Their
    projection may have cost them their sign, which `repair` restores at the quadrature points.
    """

    degrees: IntArray
    metric: FloatArray
    mass: FloatArray
    facet_mass: FacetMass | None = None
    repair: bool = True

    @cached_property
    def varies(self) -> BoolArray:
        """Whether a coefficient is other than constant on each element."""
        return np.logical_or(self.metric[..., 1:].any((1, 2, 3)), self.mass[:, 1:].any(1))

    @cached_property
    def weights(self) -> FloatArray:
        """The means of the coefficients (elements, dim^2 + 1)."""
        return np.hstack([self.metric[..., 0].reshape(len(self.mass), -1), self.mass[:, :1]])

    @cached_property
    def keys(self) -> FloatArray:
        """Similar elements share a matrix; this sum of their `weights` tells them apart."""
        return (self.weights * _UNRELATED[: self.weights.shape[1]]).sum(axis=1)


def element_matrices(form: Form, degree: int, elements: IntArray) -> tuple[FloatArray, IntArray]:
    """The distinct matrices, skeleton first, and which one each element has."""
    dimension = form.metric.shape[1]
    if form.varies[elements].any():
        metric, mass = form.metric[elements], form.mass[elements]
        return _variable_matrices(metric, mass, degree, form.repair), np.arange(len(elements))
    keys, first, which = form.keys[elements], elements[:1], np.zeros(len(elements), np.int64)
    if (keys != keys[0]).any():
        _, rows, which = np.unique(keys, return_index=True, return_inverse=True)
        first = elements[rows]
    table = _reference_matrices(dimension, degree)
    count = mode_count(dimension, degree)
    return (form.weights[first] @ table).reshape(-1, count, count), which


@lru_cache(maxsize=128)
def ordered_shapes(dimension: int, degree: int) -> tuple[FloatArray, int]:
    """The modes of the shape functions, skeleton first, and how many those are."""
    skeleton, interior = skeleton_and_interior(dimension, degree)
    return shapes(dimension, degree)[:, np.append(skeleton, interior)], len(skeleton)


@lru_cache(maxsize=128)
def _reference_matrices(dimension: int, degree: int) -> FloatArray:
    table = ordered_shapes(dimension, degree)[0]
    gradients = derivatives(dimension, degree) @ table
    products = [first.T @ second for first in gradients for second in gradients]
    return np.reshape([*products, table.T @ table], (len(products) + 1, -1))


def _variable_matrices(
    metric: FloatArray, mass: FloatArray, degree: int, repair: bool
) -> FloatArray:
    dimension = metric.shape[1]
    used = np.flatnonzero(metric.any(axis=(0, 1, 2)))[-1], *np.flatnonzero(mass.any(axis=0))[-1:]
    order = int(np.searchsorted(mode_count(dimension, np.arange(degree + 5)), max(used) + 1))
    exactness = 2 * degree + (min(order, _EXACT_ORDER) if repair else order)
    weights = gauss_rule(dimension, exactness)[1]
    at_points = gauss_basis(dimension, max(degree, order), exactness)
    values, gradients = _shapes_at_points(dimension, degree, exactness)
    count = values.shape[1]

    matrices = np.empty((len(metric), count, count))
    for batch in batches(np.arange(len(metric)), 8 * gradients.size):
        tensors, scalars = (
            apply(at_points[:, : modes.shape[-1]], modes[batch, ..., : at_points.shape[1]])
            for modes in (metric, mass)
        )
        if repair:
            scalars = np.maximum(scalars, 0)
            pointwise = np.moveaxis(tensors / metric[batch, :1, :1, :1], 3, 1)
            least = determinant(pointwise.reshape(-1, dimension, dimension)).reshape(len(batch), -1)
            lost = (np.minimum(least, tensors[:, 0, 0]) <= 0).any(axis=1)
            tensors[lost] = metric[batch[lost], :, :, :1]
        fluxes = (tensors * weights).transpose(0, 3, 1, 2) @ gradients
        matrices[batch] = gradients.reshape(-1, count).T @ fluxes.reshape(len(batch), -1, count)
        if scalars.any():
            matrices[batch] += values.T @ ((scalars * weights)[:, :, None] * values)
    return matrices


@lru_cache(maxsize=16)
def _shapes_at_points(dimension: int, degree: int, exactness: int) -> tuple[FloatArray, FloatArray]:
    """The values (points, shapes) and gradients (points, dim, shapes) at a Gauss rule's points."""
    table, modes = ordered_shapes(dimension, degree)[0], gauss_basis(dimension, degree, exactness)
    gradients = modes @ (derivatives(dimension, degree) @ table)
    return modes @ table, np.ascontiguousarray(gradients.swapaxes(0, 1))


def facet_mass_matrices(dimension: int, coefficient: FloatArray, degree: int) -> FloatArray:
    """mean(c phi_i phi_j) on facets of the given dimension, for modes (facets, modes) of c >= 0."""
    order = degree_of(dimension, coefficient.shape[1])
    exactness = 2 * degree + order
    values = np.maximum(coefficient @ gauss_basis(dimension, order, exactness).T, 0)
    table = gauss_basis(dimension, degree, exactness)
    return table.T @ ((values * gauss_rule(dimension, exactness)[1])[:, :, None] * table)
