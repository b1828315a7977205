"""Continuous piecewise polynomials on intervals or edges, and their H1 projections."""

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray
from hpafem.polynomials.modes import apply, resize, vertex_values
from hpafem.polynomials.orthonormal import derivatives
from hpafem.polynomials.shapes import antiderivative, shapes


def derivative(function: Piecewise) -> Piecewise:
    """The derivative by arc length, piece by piece."""
    slopes = apply(derivatives(1, function.degree)[0], function.modes)
    length = function.forest.measure[function.nodes, None, None]
    return Piecewise(function.forest, function.nodes, slopes / length)


def h1_projection(means: FloatArray, slopes: FloatArray) -> FloatArray:
    """The modes of Pi^1 (section 4.4), from the mean and the projected reference derivative."""
    modes = antiderivative(slopes)
    modes[:, 0] = means
    return modes


def joined(function: Piecewise, misfit: FloatArray) -> tuple[Piecewise, FloatArray, FloatArray]:
    """Close the gaps between scalar pieces by linear terms, trusting the smaller misfit.

    Also returns, for both ends (n, 2) of each piece, the gap and the larger misfit next to it.
    """
    vertices = function.forest.vertices[function.nodes]
    ends = vertex_values(1, function.modes[:, 0])
    order = np.argsort(-misfit, kind="stable")
    agreed, doubt = np.zeros((2, function.forest.vertex_count))
    agreed[vertices[order]] = ends[order]
    np.maximum.at(doubt, vertices, misfit[:, None])
    gaps = agreed[vertices] - ends
    modes = resize(function.modes, max(2, function.degree + 1))
    modes[:, 0, :2] += np.column_stack([gaps[:, 0], gaps[:, 1] - gaps[:, 0]]) @ shapes(1, 1).T
    return Piecewise(function.forest, function.nodes, modes), np.abs(gaps), doubt[vertices]
