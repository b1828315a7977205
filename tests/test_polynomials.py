from math import factorial

import numpy as np
import pytest
from scipy.linalg import eigh

from hpafem.polynomials.lifts import divergence_lifts, facet_lifts
from hpafem.polynomials.modes import maximum
from hpafem.polynomials.orthonormal import basis, derivatives, traces, two_scale
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.shapes import shapes, skeleton_and_interior
from hpafem.polynomials.simplex import (
    CHILDREN,
    FACET_VERTICES,
    NORMALS,
    mode_count,
    poincare_constant,
)

CASES = pytest.mark.parametrize(("dimension", "degree"), [(1, 3), (1, 40), (2, 3), (2, 22)])


def inside(dimension, count=30):
    return np.random.default_rng(0).dirichlet(np.ones(dimension + 1), count)


@pytest.mark.parametrize("powers", [(3, 9), (0, 41), (2, 3, 4), (0, 0, 25), (11, 7, 13)])
def test_quadrature_integrates_monomials(powers):
    dimension = len(powers) - 1
    points, weights = gauss_rule(dimension, sum(powers))
    exact = factorial(dimension) * np.prod([float(factorial(n)) for n in powers])
    exact /= factorial(sum(powers) + dimension)
    assert weights @ np.prod(points**powers, axis=1) == pytest.approx(exact, rel=1e-13, abs=0)


@CASES
def test_the_basis_is_orthonormal(dimension, degree):
    points, weights = gauss_rule(dimension, 2 * degree)
    values = basis(points, degree)
    assert np.abs(values.T * weights @ values - np.eye(values.shape[1])).max() < 1e-12


@CASES
def test_two_scale_matrices_restrict_and_are_an_isometry(dimension, degree):
    matrices, points = two_scale(dimension, degree), inside(dimension)
    for matrix, child in zip(matrices, CHILDREN[dimension]):
        assert np.abs(basis(points, degree) @ matrix - basis(points @ child, degree)).max() < 1e-11
    gram = sum(matrix.T @ matrix for matrix in matrices)
    assert np.abs(gram - 2 * np.eye(len(gram))).max() < 1e-13


@CASES
def test_derivatives_agree_with_differences(dimension, degree):
    points = inside(dimension)
    for axis, matrix in enumerate(derivatives(dimension, degree)):
        step = 1e-6 * (np.eye(dimension + 1)[axis + 1] - np.eye(dimension + 1)[0])
        quotient = (basis(points + step, degree) - basis(points - step, degree)) / 2e-6
        assert np.abs(basis(points, degree) @ matrix - quotient).max() < 1e-6 * abs(quotient).max()


@CASES
def test_traces_are_values_on_the_facets(dimension, degree):
    points = inside(dimension - 1)
    for matrix, vertices in zip(traces(dimension, degree), FACET_VERTICES[dimension]):
        on_facet = basis(points @ np.eye(dimension + 1)[vertices], degree)
        assert np.abs(basis(points, degree) @ matrix - on_facet).max() < 1e-10


@CASES
def test_interior_shapes_vanish_on_the_boundary_and_are_well_conditioned(dimension, degree):
    interior = shapes(dimension, degree)[:, skeleton_and_interior(dimension, degree)[1]]
    assert np.abs(traces(dimension, degree) @ interior).max() < 1e-12
    gradients = np.vstack(derivatives(dimension, degree) @ interior)
    assert np.linalg.cond(gradients) < 1.01


@CASES
def test_lifts_have_their_divergence_and_normal_trace(dimension, degree):
    def divergence(fields):
        return np.einsum("aij,aj...->i...", derivatives(dimension, degree), fields)

    def outflow(fields):
        return np.einsum(
            "fa,fij,aj...->fi...", NORMALS[dimension], traces(dimension, degree), fields
        )

    bubbles = divergence_lifts(dimension, degree)
    wanted = np.eye(*bubbles.shape[1:])
    assert np.abs(divergence(bubbles) - wanted)[:, 1:].max() < 1e-10
    assert np.abs(outflow(bubbles)).max() < 1e-10
    lifts = facet_lifts(dimension, degree).transpose(2, 3, 0, 1)
    count = lifts[0, 0].size
    assert np.abs(outflow(lifts).reshape(count, count) - np.eye(count)).max() < 1e-10
    assert np.abs(divergence(lifts)[..., 1:]).max(initial=0) < 1e-9


@pytest.mark.parametrize("apex", [(0, 1), (0.5, 0.87), (0.5, 0.01), (-3, 0.2)])
@pytest.mark.parametrize("degree", [1, 2, 6])
def test_the_poincare_constant_holds_on_any_triangle(apex, degree):
    jacobian = np.array([[1, apex[0]], [0, apex[1]]])
    gradients = np.vstack(np.tensordot(np.linalg.inv(jacobian).T, derivatives(2, 16)[..., 1:], 1))
    beyond = np.diag(np.arange(1, mode_count(2, 16)) >= mode_count(2, degree - 1)).astype(float)
    worst = np.sqrt(eigh(beyond, gradients.T @ gradients, eigvals_only=True)[-1])
    diameter = max(1, np.hypot(*apex), np.hypot(apex[0] - 1, apex[1]))
    assert 0.25 < worst / (diameter * poincare_constant(2, np.array(degree))) <= 1


@pytest.mark.parametrize("dimension", [1, 2])
def test_the_maximum_is_an_upper_bound(dimension):
    modes = np.random.default_rng(1).normal(size=(40, 1, mode_count(dimension, 7)))
    points = np.random.default_rng(2).dirichlet(np.full(dimension + 1, 0.3), 5000)
    seen = np.abs(modes[:, 0] @ basis(points, 7).T).max(axis=1)
    ratio = maximum(dimension, modes, np.full(40, 7)) / seen
    assert ratio.min() >= 1
    assert ratio.max() < 2.5
