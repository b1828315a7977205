"""Each operation's enclosure, and those of random compositions, against mpmath."""

import operator
import zlib

import mpmath as mp
import numpy as np
import pytest
from numpy.polynomial import chebyshev

from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import OPERATIONS, Evaluator, X, Y, apply, fold, number
from hpafem.formulas.formula import Formula

EXACT = {
    **{name: getattr(mp, name.replace("arc", "a"), None) for name in OPERATIONS},
    "add": operator.add,
    "subtract": operator.sub,
    "negative": operator.neg,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "mod": operator.mod,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "not_equal": operator.ne,
    "minimum": min,
    "maximum": max,
    "absolute": abs,
    "logical_not": operator.not_,
    "logical_and": lambda a, b: bool(a and b),
    "logical_or": lambda a, b: bool(a or b),
    "where": lambda test, a, b: a if test else b,
    "cbrt": lambda a: mp.sign(a) * mp.cbrt(abs(a)),
    "log2": lambda a: mp.log(a, 2),
}
TESTS = ("less", "greater", "equal", "not_equal", "logical", "where")
NAMES = sorted(OPERATIONS)


def arity(name):
    return 3 if name == "where" else getattr(OPERATIONS[name], "nin", 1)


def exact(expression, point):
    """In 30 digits. What is not real is NaN, and what is beyond the floats is as in NumPy."""

    def rule(name, operands, value):
        if not operands:
            return mp.mpf(value if name == "number" else point["xy".index(name)])
        if name.startswith(TESTS) or all(map(mp.isfinite, operands)):
            try:
                is_moderate = name.startswith(TESTS) or all(abs(a) < 1e30 for a in operands)
                result = EXACT[name](*operands) if is_moderate else mp.nan
            except ZeroDivisionError:
                result = mp.nan
            if not isinstance(result, mp.mpc) and 1e-300 < abs(result) < 1e300:
                return mp.mpf(result)
        return mp.mpf(float(OPERATIONS[name](*map(float, operands))))

    with mp.workdps(30), np.errstate(all="ignore"):
        return float(fold([expression], rule)[0])


def leaf(rng):
    """A number, a linear function or a curved one; often with a zero on a side of the grid."""
    a, b, c = rng.integers(-4, 5, 3) / 2 if rng.random() < 0.5 else rng.normal(size=3)
    return [number(c), a * X + b * Y + c, a * X + c, a * X * Y + c, a * X**2 + b * Y][
        rng.integers(5)
    ]


def composition(rng, depth, name=None):
    if not depth:
        return leaf(rng)
    name = name or rng.choice([*NAMES, *["add", "multiply", "divide", "power"] * 4])
    return apply(name, *(composition(rng, rng.integers(depth)) for _ in range(arity(name))))


def simplices(rng, corners, count):
    """Of all sizes; half have their corners on a grid, where the poles and branch points are."""
    sizes = 2.0 ** rng.integers(-7, 2, (count, 1, 1))
    shapes = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * rng.choice([-1, 1], (count, 1, 2))
    on_grid = (
        rng.integers(-2, 3, (count, 1, 2)) / 2 + sizes * shapes[:, rng.permutation(4)[:corners]]
    )
    anywhere = rng.normal(size=(count, 1, 2)) + sizes * rng.normal(size=(count, corners, 2))
    return np.where((rng.random((count, 1, 1)) < 0.5) & (corners > 1), on_grid, anywhere)


def inside(rng, corners, count, concentration):
    weights = rng.dirichlet(np.full(len(corners), concentration), count) + 1e-5
    return corners[0] + weights / weights.sum(axis=1, keepdims=True) @ (corners - corners[0])


def rounding(values):
    return 1e-9 * (1 + abs(np.nan_to_num(values, posinf=0, neginf=0)))


def check_ranges(rng, expression):
    enclosure, evaluate, checked = Enclosure([expression]), Evaluator([expression]), 0
    for corners in (1, 2, 3):
        cells = simplices(rng, corners, 4)
        for cell, (low,), (high,) in zip(cells, *enclosure.ranges(cells)):
            assert low <= high
            points = inside(rng, cell, 200, 0.3) if corners > 1 else cell
            (values,) = evaluate(*points.T)
            # NumPy finds the extremes; mpmath judges them, unless rounding has changed them.
            for index in {*np.argsort(values)[[0, -1]], np.nan_to_num(values, nan=low).argmax()}:
                value, slack = exact(expression, points[index]), rounding(values[index])
                if np.isfinite(value) and abs(value - values[index]) <= slack:
                    assert low - slack <= value <= high + slack, (cell, points[index])
                    checked += 1
    return checked


def distance_from_polynomials(points, values, degree):
    """A lower bound in the maximum norm: the root mean square of a least-squares fit's residual."""
    axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0].T
    s, t = axes / abs(axes).max(axis=1, keepdims=True)
    basis = chebyshev.chebvander2d(s, t, [degree, degree])
    basis = basis[:, np.add.outer(range(degree + 1), range(degree + 1)).ravel() <= degree]
    orthonormal = np.linalg.qr(basis)[0]
    return np.sqrt(np.mean((values - orthonormal @ (orthonormal.T @ values)) ** 2))


def distance_on_edge(points, values, degree):
    s = points[:, np.ptp(points, axis=0).argmax()]
    return np.sqrt(np.mean((values - chebyshev.Chebyshev.fit(s, values, degree)(s)) ** 2))


def check_approximability(rng, expression):
    enclosure, evaluate, checked = Enclosure([expression]), Evaluator([expression]), 0
    for corners, distance in ((2, distance_on_edge), (3, distance_from_polynomials)):
        cells, degree = simplices(rng, corners, 3), int(rng.integers(4))
        found = enclosure.approximability(cells, degree)
        assert not np.isnan(list(vars(found).values())).any()
        for k, cell in enumerate(cells):
            points = inside(rng, cell, 150, 0.5)
            (values,) = evaluate(*points.T)
            slack = rounding(values).max()
            if not (abs(values) < 1e100).all() or not np.isfinite(found.remainder[k, 0]):
                continue
            if abs(exact(expression, points[0]) - values[0]) <= slack:
                for m, error in ((degree, found.error), (2 * degree + 1, found.doubled_error)):
                    bound = error[k, 0] + found.remainder[k, 0]
                    assert distance(points, values, m) <= bound + slack, (cell, m)
                    checked += 1
    return checked


def check_moments(rng, expression):
    enclosure, evaluate, checked = Enclosure([expression]), Evaluator([expression]), 0
    for corners in (2, 3):
        cells = simplices(rng, corners, 2)
        found = np.array(enclosure.moments(cells, int(rng.integers(1, 40))))[..., 0]
        assert not np.isnan(found).any()
        for cell, (centre, square, deviation) in zip(cells, found.T):
            (values,) = evaluate(*inside(rng, cell, 2000, 1).T)
            if (abs(values) < 1e50).all() and square < 1e100:
                # A Monte Carlo mean is within six standard errors; a rare value may be missed.
                slack, change = rounding(values).max(), values - centre
                spread = 6 / np.sqrt(len(values))
                assert abs(change.mean()) <= deviation + spread * np.sqrt(square) + slack, cell
                assert (change**2).mean() <= square + spread * (change**2).std() + slack**2, cell
                checked += 1
    return checked


CHECKS = [check_ranges, check_approximability, check_moments]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", NAMES)
def test_each_operation(name, check):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    assert sum(check(rng, composition(rng, 1, name)) for _ in range(12)) >= 4


@pytest.mark.parametrize("check", CHECKS)
def test_random_compositions(check):
    rng = np.random.default_rng(1)
    assert sum(check(rng, composition(rng, 4)) for _ in range(300)) > 600


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    "text",
    [
        "1/(1 + exp(2000*x))",
        "tanh(1000*(x - y)) + 1/cosh(900*x)^2",
        "exp(-1/r^2) + x/r",
        "r^(2/3)*sin(2*theta/3)",
        "atan(30*(r - 0.7))",
        "1/(1e-3 + (x - 0.5)^2)",
        "x*log(abs(x))",
        "(-1)^floor(3*x) + (x*y)^floor(y)",
        "where(sqrt(x) < 0.5, 1, 2) + (log(x*y) <= 9) + (sign(sqrt(y)) < 2)",
        "(asin(3*x) == asin(3*x)) + (exp(900*y)/exp(900*y) >= 0)",
        "atan2(-min(x*y + 0.1, 0), -1)",
        "mod(7*x, y) + mod(x, -0.3)",
    ],
)
def test_poles_branch_points_overflow_and_nan(text, check):
    rng = np.random.default_rng(2)
    assert sum(check(rng, Formula(text, 2).expression) for _ in range(10)) >= 10


def on_interval(text, start, end):
    return Enclosure([Formula(text, 1).expression]), np.array([[[start], [end]]], float)


@pytest.mark.parametrize(
    "text",
    [
        *("1/(x - 1.5)", "tan(x)", "log(2 - x)", "exp(1000*x)", "exp(800*x)*exp(-800*x)"),
        *(
            "exp(800*x)/exp(801*x)",
            "sqrt(-x)",
            "sin(log(-x))",
            "acosh(-x)",
            "asin(2*x)",
            "(-x)^0.3",
        ),
        *("0*sqrt(-x)", "max(1, sqrt(-x))", "mod(x, 0)", "x + 0/0", "sin(exp(800*x))"),
    ],
)
def test_what_cannot_be_known_is_infinite(text):
    enclosure, cell = on_interval(text, 1, 2)
    found = enclosure.approximability(cell, 5)
    assert not np.isfinite(enclosure.ranges(cell)).all()
    assert found.remainder + found.error == enclosure.moments(cell, 8)[1] == np.inf


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("where(x < 1, 5, 7) + floor(x)", 8, 8),
        ("where(x > 2, sqrt(x - 3), 1)", 1, 1),
        ("sqrt(x - 1)", 0, 1),
        ("mod(10*x, 1)", 0, 1),
        ("2^x", 2, 4),
        ("x^x", 1, 4),
    ],
)
def test_sharp_ranges(text, low, high):
    enclosure, cell = on_interval(text, 1, 2)
    np.testing.assert_allclose(np.ravel(enclosure.ranges(cell)), [low, high])


@pytest.mark.parametrize("name", NAMES)
def test_each_operation_is_analytic_away_from_its_special_points(name):
    operands = [0.4 + X * Y + (name == "arccosh"), 1.3 + X**2, Y][: arity(name)]
    cell = 0.1 + 0.02 * np.array([[[0, 0], [1, 0], [0, 1]]])
    found = Enclosure([apply(name, *operands)]).approximability(cell, 14)
    assert found.error + found.remainder < 1e-12
