"""Formulas and problem files as people type them, and callables that mistake their arguments."""

import pickle

import numpy as np
import pytest
import scipy.special

import hpafem as hp
from hpafem.base.exceptions import InputError
from hpafem.files.problem_file import read_problem
from hpafem.formulas.formula import Formula
from hpafem.problem.datum import parse_datum

POINTS = np.random.default_rng(0).uniform(-1, 1, (200, 2))
X, Y = POINTS.T


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ln(2 + x) + log2(8) + pow(x, 3)", np.log(2 + X) + 3 + X**3),
        ("arctan(x) + erf(y) + ceil(x)", np.arctan(X) + scipy.special.erf(Y) + (X > 0)),
        ("np.sin(np.pi*x) + math.e*numpy.maximum(x, y)", np.sin(np.pi * X) + np.e * np.fmax(X, Y)),
        ("−x² × π + 1e−1·y⁻¹ ÷ 2 + 2¹⁰", -(X**2) * np.pi + 0.05 / Y + 1024),
        ("e^x² + (x + y)³", np.exp(X**2) + (X + Y) ** 3),
        ("x>0&&y≥0 || x≤−0.5", (X > 0) & (Y >= 0) | (X <= -0.5)),
        ("r*cos(θ) + 2*r*sin(theta)", X + 2 * Y),
        ("theta", np.mod(np.arctan2(Y, X), 2 * np.pi)),
        ("2.^x + 2.*y + 1_0 + 0x10 + (1and 1) + sin(0,)", 2**X + 2 * Y + 27),
    ],
)
def test_spellings(text, expected):
    np.testing.assert_allclose(Formula(text, 2)(X, Y), expected, atol=1e-14)


def test_the_polar_angle_on_the_axes():
    angles = Formula("theta/pi", 2)([1, 1, 0, -1, -1, 0, 0], [0, -0.0, 1, 0, -0.0, -1, 0])
    assert angles.tolist() == [0, 0, 0.5, 1, 1, 1.5, 0]


def test_other_variables():
    assert pickle.loads(pickle.dumps(Formula("t² + 1", 1, variables=["t"])))(3) == 10
    with pytest.raises(InputError, match=r"unknown name 'x'.*'t'"):
        Formula("x", 1, variables=["t"])


HINTS = {
    r"\) is missing": ["exp(x", "2*(x + (y)"],
    "no opening": ["x)", ")x("],
    "no dot": ["x.^2", "x.*y", "(x + 1)./y"],
    "sin needs its argument in brackets": [
        "sin x",
        "sinx",
        "sin^2(x)",
        "sin²(x)",
        "2*sin",
        "sin π",
    ],
    "written ==": ["x=0.5", "f = 2*x", "where(x<1 and y=0, 1, 2)"],
    "comparisons are": ["x=<1", "x<>1"],
    "product needs": [
        "2x",
        "2 x",
        "2π",
        "xy",
        "x(1 - x)",
        "2(x)",
        "(x)(y)",
        "(x)y",
        "2sin(x)",
        "x²y",
    ],
    "value is missing": ["x +", "*x", "x^", "x */ y", "x and", "max(x,,y)"],
    "write not": ["!(x < 1)"],
    "write abs": ["|x|"],
    "write and": ["(x < 1) & (y < 1)"],
    "write mod": ["x % 2"],
    "write where": ["x < 1 ? 1 : 2", "1 if x < 1 else 2"],
    "round brackets": ["x[0]"],
    "unknown function 'np.j0'": ["np.j0(x)"],
    "begin with 0": ["007*x"],
    "two decimal points": ["1.2.3"],
    "not allowed": ["x²^3"],
}


@pytest.mark.parametrize(("text", "hint"), [(t, h) for h, texts in HINTS.items() for t in texts])
def test_each_mistake_gets_its_own_hint(text, hint):
    with pytest.raises(InputError, match=hint) as caught:
        Formula(text, 2)
    assert ("product" in str(caught.value)) == ("product" in hint)


def test_any_text_is_a_formula_or_an_input_error():
    pieces = [*"xy12.e()(),+-*/^<>=! π²⁻θ", "sin", "np.", "&&", "not ", "max", "_"]
    rng, accepted = np.random.default_rng(0), 0
    for _ in range(5000):
        try:
            Formula("".join(rng.choice(pieces, rng.integers(1, 7))), 2)(X, Y)
            accepted += 1
        except InputError:
            pass
    assert accepted > 100


FILE = 'name = "no. #1{}" # Wärme\n[mesh]\ninterval{}= [0, 1] # "é\n'


@pytest.mark.parametrize(
    ("inside", "space", "encoding"),
    [("", " ", "cp1252"), ("", " ", "cp850"), ("\xa0é", "\xa0", "utf-8"), ("", "\u202f", "utf-16")],
)
def test_code_pages_and_spaces(tmp_path, inside, space, encoding):
    (path := tmp_path / "case.toml").write_bytes(FILE.format(inside, space).encode(encoding))
    assert read_problem(path).name == f"no. #1{inside}"


def test_a_code_page_is_not_guessed_where_it_matters(tmp_path):
    (path := tmp_path / "case.toml").write_bytes(FILE.format("é", " ").encode("cp1252"))
    with pytest.raises(InputError, match="line 1 is not UTF-8"):
        read_problem(path)


@pytest.mark.parametrize(
    ("dimension", "source", "message"),
    [
        (1, lambda x: np.sin(np.pi * x[0]), "one number"),
        (1, lambda x: 1.0 if x[0] > 0.9 else 2.0, "one number"),
        (1, lambda x: x / x.max(), "other points"),
        (1, lambda x: x - x.min(), "other points"),
        (1, lambda x: np.cumsum(x), "other points"),
        (2, lambda x, y: np.linalg.norm([x, y]), "one number"),
        (2, lambda x, y: np.linalg.norm([x, y]) * x, "other points"),
        (2, lambda x, y: x > x.mean(), "other points"),
        (2, lambda x, y: 293.15 + 1e-3 * x / x.max(), "other points"),
    ],
)
def test_a_callable_must_treat_each_point_by_itself(dimension, source, message):
    mesh = hp.Mesh.interval(0, 1) if dimension == 1 else hp.Mesh.rectangle()
    with pytest.raises(InputError, match=f"^source .*{message}"):
        hp.solve(hp.Problem(mesh, source))


def test_one_entry_of_a_pair_is_checked_too():
    with pytest.raises(InputError, match="other points"):
        parse_datum("flux_source", lambda x, y: (x, y[0]), (2,), "any", POINTS[0])(POINTS)


WEIGHTS = np.random.default_rng(1).random(50)


@pytest.mark.parametrize(
    "source",
    [
        lambda x, y: 2,
        lambda x, y: 2.0 if len(x) else 0,
        lambda x, y: np.interp(x, [0, 1], [1, 2]),
        lambda x, y: np.outer(x, WEIGHTS) @ WEIGHTS - x * (WEIGHTS @ WEIGHTS),
        lambda x, y: np.outer(x, WEIGHTS).astype("f4") @ WEIGHTS.astype("f4"),
    ],
)
def test_constants_tables_and_rounding_noise_pass(source):
    values = parse_datum("source", source, (), "any", POINTS[0])(POINTS)
    np.testing.assert_array_equal(values[0], source(X, Y))


@pytest.mark.parametrize("kind", ["regions", "boundaries"])
def test_a_test_of_a_mesh_may_compare_midpoints_but_not_answer_once(kind):
    square = [(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 2, 3)]
    with pytest.raises(InputError, match="'part': its test gives one number"):
        hp.Mesh(*square, **{kind: {"part": lambda x, y: x[0] > 0.4}})
    mesh = hp.Mesh(*square, **{kind: {"part": lambda x, y: x == x.max()}})
    assert len(getattr(mesh, kind)["part"]) == 1
