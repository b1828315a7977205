"""Vector fields on the reference simplex with a given divergence or normal trace."""

from functools import cache

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.polynomials.orthonormal import derivatives, gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.shapes import shapes, skeleton_and_interior
from hpafem.polynomials.simplex import mode_count, mode_degrees, table_degree


@cache
def _divergence_lifts(dimension: int, degree: int) -> FloatArray:
    # A mode of degree n solves -div(W grad phi) = n (n + dim) phi with W = diag(x) - x x^T,
    # and W has no normal component on the boundary.
    points, weights = gauss_rule(dimension, 2 * degree)
    values = gauss_basis(dimension, degree, 2 * degree)
    x = points.T[1:, :, None]
    gradients = values @ derivatives(dimension, degree)
    fields = (values.T * weights) @ (x * (gradients - (x * gradients).sum(axis=0)))
    n = mode_degrees(dimension, degree)
    return fields * (n[:, None] <= n + 1) / -np.maximum(n * (n + dimension), 1)


def divergence_lifts(dimension: int, degree: int) -> FloatArray:
    """(dim, modes, modes of degree - 1): fields with no normal trace whose divergence is a mode.

    The constant mode has no such field and maps to zero.
    """
    table = _divergence_lifts(dimension, table_degree(dimension, degree))
    return table[:, : mode_count(dimension, degree), : mode_count(dimension, degree - 1)]


def curl(gradient: FloatArray) -> FloatArray:
    """Turn gradients (..., 2, modes) clockwise by a right angle."""
    return gradient[..., ::-1, :] * np.array([[1.0], [-1.0]])


@cache
def facet_lifts(dimension: int, degree: int) -> FloatArray:
    """(facets, facet modes, dim, modes): fields whose normal trace is one mode on one facet.

    Mode 0 gives the Raviart-Thomas field, of divergence 1; the others are free of divergence.
    """
    count = mode_count(dimension, degree)
    lifts = np.zeros((dimension + 1, mode_count(dimension - 1, degree), dimension, count))
    lifts[:, 0, :, : dimension + 1] = shapes(dimension, 1)[:, 1:].T / dimension
    lifts[1:, 0, :, 0] -= np.eye(dimension) / dimension
    if dimension == 2:
        facet_shapes = shapes(2, degree + 1)[:, skeleton_and_interior(2, degree + 1)[0][3:]]
        gradients = (derivatives(2, degree + 1)[:, :count] @ facet_shapes).transpose(2, 0, 1)
        lifts[:, 1:] = curl(gradients).reshape(degree, 3, 2, count).swapaxes(0, 1) / 2
    return lifts
