"""Callables traced into expressions: the trace is the callable, or there is none."""

import math

import numpy as np
import pytest
import scipy.special

from hpafem import catalogue
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import Evaluator
from hpafem.formulas.formula import Formula
from hpafem.formulas.tracing import trace
from hpafem.problem.datum import parse_datum
from hpafem.problem.problem import BOUNDARY_DATA, CELL_DATA

POINTS = np.random.default_rng(0).uniform(-1, 1, (500, 2))


def datum(function, shape=()):
    return parse_datum("source", function, shape, "any", POINTS[0])


def masked(x, y):
    out = np.zeros_like(x)
    out[x > 0] = np.sqrt(x[x > 0]) * y[x > 0]
    out[y > 0.5] += 2
    return out


def truncated(x, y):
    out = np.where(x > 0, 1, 2)
    out[y > 0] = -2.5
    return out


def aliased(x, y):
    other, kept = x, x.copy()
    other *= 3
    return x + y * kept


def aliased_through_an_array(x, y):
    pair = np.array([x, y])
    x[x > 5] = 0
    return pair[0]


def forgiving(x, y):
    try:
        return np.interp(x, [5, 6], [0, 1])
    except Exception:
        return 0 * x


TRACEABLE = [
    lambda x, y: 3,
    lambda x, y: np.float64(2) ** x - y**2 / (2 + np.cos(x)) + abs(x) % 0.3 + x // 0.3,
    lambda x, y: (x > 0) + (y > 0),
    lambda x, y: 1 * (x > 0) + (y > 0) + ((x > 0) ^ ~(y < 0.5) & (x < y) | (y > 0.9)),
    lambda x, y: (x > 0).astype(float) + (y > 0) + (3 * x).astype(int) + y.astype(bool),
    lambda x, y: np.select([x > 0.5, x > 0], [1, y], -1) + np.clip(x, None, y) + x.clip(0, 0.5),
    lambda x, y: np.piecewise(x, [x < 0, x < -0.5], [np.sin, 2, lambda t: t**2]),
    lambda x, y: np.heaviside(np.maximum(x, 0), 0.5) + np.sinc(y) + np.isclose(x, y, atol=0.1),
    lambda x, y: np.polyval([1, 2, 3], x) + np.polynomial.Chebyshev([1, 2, 3])(y),
    lambda x, y: np.ones_like(x) + np.full_like(x > 0, 0.5) + np.zeros_like(y, dtype=int),
    lambda x, y: scipy.special.erf(x) * scipy.special.erfc(y) + scipy.special.expit(x),
    lambda x, y: np.linalg.norm([x, y], axis=0) + np.exp(np.stack([x, y])).sum(axis=0),
    lambda x, y: np.sin(np.asarray(x)) + Formula("x - y^2", 2)(y, 2),
    lambda x, y: np.round(3 * x) + np.round(y, 1) + np.rint(np.floor(8 * x) / 2) + np.fmod(x, -0.3),
    lambda x, y: np.fmax(np.sqrt(x), y) + np.fmin(x, np.log(y)) + np.logaddexp(9 * x, y),
    lambda x, y: np.ones(x.shape) + np.zeros(x.shape[0]) * y + np.full(np.shape(y), 2),
    masked,
    truncated,
    aliased,
]
UNTRACEABLE = [
    lambda x, y: x / x.max(),
    lambda x, y: x - np.mean(x),
    lambda x, y: x[0],
    lambda x, y: x[::-1],
    lambda x, y: x[x > 0],
    lambda x, y: x[x > 0] + y[y > 0],
    lambda x, y: x if x > 0 else y,
    lambda x, y: np.ones(len(x)),
    lambda x, y: math.sin(x),
    lambda x, y: np.interp(x, [0, 1], [1, 2]),
    lambda x, y: x.astype(np.float32),
    lambda x, y: np.sin(x > 0),
    lambda x, y: np.exp(1j * x).real,
    lambda x, y: np.array([x > 5, y > 5]).sum(axis=0),
    lambda x, y: np.add.accumulate(x),
    lambda x, y: x * np.arange(500),
    lambda x, y: scipy.special.j0(x),
    aliased_through_an_array,
    forgiving,
]


@pytest.mark.parametrize("function", TRACEABLE)
def test_a_trace_holds_away_from_the_points_that_checked_it(function):
    found = datum(function).expressions(POINTS[:3])
    np.testing.assert_allclose(Evaluator(found)(*POINTS.T), datum(function)(POINTS), atol=1e-14)


@pytest.mark.parametrize("function", UNTRACEABLE)
def test_no_trace_in_doubt(function):
    assert trace(function, 2) is None


@pytest.mark.parametrize(
    ("shape", "given"),
    [
        ((2,), lambda x, y: (x, 2)),
        ((2,), lambda x, y: np.exp(x) * np.array([x, y]) / y),
        ((2,), ("x", lambda x, y: x * y)),
        ((2, 2), lambda x, y: [[3, x], [x, 3 + y]]),
        ((2, 2), lambda x, y: 2 * np.array([[3 + x, y], [y, 3 - x]])),
    ],
)
def test_pairs_and_tensors(shape, given):
    found = datum(given, shape).expressions(POINTS)
    np.testing.assert_allclose(Evaluator(found)(*POINTS.T), datum(given, shape)(POINTS))


def test_a_trace_that_differs_from_the_callable_is_dropped():
    assert datum(lambda x, y: x if type(x) is np.ndarray else y).expressions(POINTS) is None


def test_each_trace_sees_the_present_closure():
    factor = [1]
    given = datum(lambda x, y: factor[0] * x)
    for factor[0] in (2, 3):
        assert Evaluator(given.expressions(POINTS))(1, 0) == factor[0]


UNBOUNDED = {"power-0.6", "power-0.7", "nist-7"}


@pytest.mark.parametrize("name", catalogue.names())
def test_catalogue_data_are_traced_and_enclosed(name):
    problem = catalogue.get(name).problem
    mesh = problem.mesh
    for field in CELL_DATA + BOUNDARY_DATA:
        simplices = mesh.points[mesh.cells if field in CELL_DATA else mesh.boundary_facets]
        for parts, given in getattr(problem, field).pieces:
            corners = simplices[parts]
            weights = np.random.default_rng(0).dirichlet(np.ones(corners.shape[1]), 20)
            points = (weights @ corners).reshape(-1, mesh.dimension)
            found = given.expressions(points)
            assert found is not None
            # Small simplices at each corner and round each point.
            anchors = np.concatenate([corners, weights @ corners], axis=1)[:, :, None]
            small = (anchors + (corners[:, None] - anchors) / 64).reshape(-1, *corners.shape[1:])
            low, high = Enclosure(found).ranges(small)
            values = given(small.mean(axis=1)).T
            slack = 1e-12 * (1 + abs(values))
            assert ((low - slack <= values) & (values <= high + slack)).all()
            is_bounded = name not in UNBOUNDED or field != "flux_source"
            assert np.isfinite([low, high]).all() == is_bounded
