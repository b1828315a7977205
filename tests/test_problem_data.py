"""Data in every accepted form, formulas, and the errors for bad ones."""

import math
import pickle

import numpy as np
import pytest

from hpafem.base.exceptions import InputError
from hpafem.formulas.formula import Formula
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem

MESH = Mesh(
    [(0, 0), (1, 0), (1, 1), (0, 1)],
    [(0, 1, 2), (0, 2, 3)],
    boundaries={"bottom": [(0, 1)], "top": [(2, 3)], "all": lambda x, y: True},
    regions={"low": [0], "high": [1], 7: [0, 1]},
)
CELLS = np.array([1, 0, 1])
POINTS = np.random.default_rng(0).random((3, 4, 2))
X, Y = POINTS[..., 0], POINTS[..., 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(pi*x)*y^2", np.sin(np.pi * X) * Y**2),
        ("-x^2 + 2^-1 * 2**3^2", 256 - X**2),
        (" atan2(y, x)\n + hypot(x, y) ", np.arctan2(Y, X) + np.hypot(X, Y)),
        ("max(x, y, 0.5) - min(x, abs(-y))", np.max([X, Y, 0 * X + 0.5], 0) - np.minimum(X, Y)),
        (
            "where(0.2 < x <= 0.7 and not y > 0.5, 1, e)",
            np.e ** ((abs(X - 0.45) > 0.25) | (Y > 0.5)),
        ),
        ("(x < 2) + (y < 2) - (x == 5 or y != y)", 2 + 0 * X),
    ],
)
def test_formulas_mean_what_they_say(text, expected):
    np.testing.assert_allclose(pickle.loads(pickle.dumps(Formula(text, 2)))(X, Y), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("print(x)", "unknown function 'print'.*'sin'"),
        ("open('file')", "character"),
        ("x.real", "only numbers"),
        ("x if x else 1", "only numbers"),
        ("sin(x=1)", "only numbers"),
        ("sin(x, x)", "takes 1"),
        ("Sin(x)", "did you mean 'sin'"),
        ("y", "unknown name 'y'"),
        ("2x", "as in 2\\*x"),
        ("0,5", "decimals"),
        ("1j", "not a real number"),
        ("", "empty"),
        ("9^9^9^9", "must be finite"),
        ("9" * 400, "too large"),
        ("-" * 5000 + "x", "nested"),
        ("(" * 300 + "x" + ")" * 300, "nested"),
        ("sin(" * 101 + "x" + ")" * 101, "nested"),
        ("x+" * 6000 + "x", "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_formulas(text, message):
    with pytest.raises(InputError, match=f"^source.*{message}"):
        Problem(Mesh.interval(0, 1), text)


def test_data_by_region():
    problem = Problem(MESH, {"high": lambda x, y: x * y}, reaction={7: "2*pi"})
    np.testing.assert_array_equal(problem.source(CELLS, POINTS)[:, 0], X * Y * CELLS[:, None])
    assert problem.source.variable.tolist() == [False, True]
    assert not problem.reaction.variable.any()
    assert problem.reaction.constants.tolist() == [[2 * math.pi]] * 2


@pytest.mark.parametrize(
    "given", [("x", 2), lambda x, y: (x, 2), lambda x, y: np.array([x, 2 + 0 * y])]
)
def test_forms_of_a_vector(given):
    values = Problem(MESH, flux_source=given).flux_source(CELLS, POINTS)
    np.testing.assert_array_equal(values, np.stack([X, 2 + 0 * X], axis=1))


@pytest.mark.parametrize("given", [[[2, "x"], ["x", 3]], lambda x, y: [[2, x], [x, 3]]])
def test_a_tensor_in_one_region_widens_the_scalar_in_another(given):
    values = Problem(MESH, diffusion={"high": given, "low": "1 + y"}).diffusion(CELLS, POINTS)
    np.testing.assert_array_equal(values[0], [[2] * 4, X[0], [3] * 4])
    np.testing.assert_array_equal(values[1], [1 + Y[1], [0] * 4, 1 + Y[1]])


def test_conditions_by_name():
    assert Problem(MESH).is_dirichlet.all()
    problem = Problem(MESH, dirichlet={"bottom": 4}, robin={"top": (2, 3)})
    bottom, top = (np.isin(np.arange(4), MESH.boundaries[name]) for name in ("bottom", "top"))
    np.testing.assert_array_equal(problem.is_dirichlet, bottom)
    np.testing.assert_array_equal(problem.dirichlet.constants[:, 0], 4 * bottom)
    np.testing.assert_array_equal(problem.boundary_reaction.constants[:, 0], 2 * top)
    np.testing.assert_array_equal(problem.boundary_flux.constants[:, 0], 3 * top)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"source": np.nan}, "source must be finite"),
        ({"source": 1j}, "source must be a real number"),
        ({"source": None}, "source must be a real number"),
        ({"source": {"hihg": 1}}, "did you mean 'high'.*'low', 'high', '7'"),
        ({"source": {"low": 1, 7: 2}}, "overlap"),
        ({"flux_source": 1}, "must be a pair"),
        ({"diffusion": 0}, "diffusion must be positive"),
        ({"diffusion": {"low": 1}}, "not given on region 'high'"),
        ({"diffusion": [[1, 2], [2, 1]]}, "positive definite"),
        ({"diffusion": [[1, 0.1], [0, 1]]}, "symmetric"),
        ({"diffusion": [1, 2]}, "wrong shape"),
        ({"reaction": -1}, "reaction must be non-negative"),
        ({"dirichlet": {"left": 0}}, "unknown boundary name 'left'.*'bottom', 'top'"),
        ({"dirichlet": {"all": 0}, "neumann": {"top": 1}}, "'all' and neumann on 'top' overlap"),
        ({"robin": (-1, 1)}, "c of robin must be non-negative"),
        ({"robin": {"top": 1}}, r"pair \(c, g\)"),
    ],
)
def test_bad_data_are_refused_at_once(data, message):
    with pytest.raises(InputError, match=message):
        Problem(MESH, **data)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("source", "log(x - 2)", "finite, but is nan at x = .*, y = "),
        ("source", lambda x, y: x[:-1], "wrong shape"),
        ("source", lambda x, y: x + 1j, "complex"),
        ("source", lambda x, y: None, "gave None"),
        ("source", lambda x, y: math.sin(x), "raised TypeError.*arrays x, y"),
        ("source", lambda x: x, "raised TypeError"),
        ("flux_source", lambda x, y: x, "must give a pair"),
        ("diffusion", "x - 0.5", "positive, but is -"),
        ("diffusion", [[1, "2*x"], ["2*x", 1]], "positive definite"),
        ("reaction", "-x", "non-negative"),
    ],
)
def test_bad_values_are_refused_when_sampled(name, given, message):
    field = getattr(Problem(MESH, **{name: given}), name)
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        field(CELLS, POINTS)
