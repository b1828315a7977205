"""Data whose values mislead: cancellation, parts as thin as rounding, and two-faced callables."""

import math

import numpy as np
import pytest

import hpafem as hp
from hpafem.base.exceptions import InputError
from hpafem.files.problem_file import read_problem
from hpafem.formulas.expression import Evaluator
from hpafem.formulas.tracing import trace

LINE = hp.Mesh.interval(0, 1)


def failure(**data):
    with pytest.raises(hp.ToleranceNotReached) as caught:
        hp.solve(hp.Problem(LINE, **data))
    return caught.value


@pytest.mark.parametrize(
    ("source", "stable"),
    [
        ("(1-cos(1e-8*x))*2e16", "x^2"),
        ("x + (1-cos(1e-8*x))*2e16", "x + x^2"),
        ("(1-cos(1e-8*x))^2*4e32", "x^4"),
        ("1-erf(x+6)", "erfc(x+6)"),
        ("1-tanh(x+20)", "2/(1+exp(2*x+40))"),
        ("log(1+1e-17*x)", "1e-17*x"),
    ],
)
def test_cancellation_is_in_the_bound(source, stable):
    error, exact = failure(source=source), hp.solve(hp.Problem(LINE, source=stable))
    assert "cancellation" in str(error)
    assert error.solution.error_bound >= abs(exact.energy_norm - error.solution.energy_norm) > 0


@pytest.mark.parametrize("source", ["sin(pi*x)", "1-tanh(50*(x-.5))", "1e-9+1e9*(1+(x>2)-1)"])
def test_ordinary_data_keep_their_digits(source):
    u = hp.solve(hp.Problem(LINE, source=source), 1e-12)
    assert u.error_bound <= 1e-12 * u.energy_norm


def test_a_peak_between_two_floats_is_in_the_bound():
    error = failure(source="exp(-((x-.3137)/1e-17)^2)/(1e-17*sqrt(pi))")
    assert error.solution.error_bound >= abs(error.solution.energy_norm - (0.3137 * 0.6863) ** 0.5)
    assert "it is smooth" in str(error)


def test_a_lost_layer_warns():
    with pytest.warns(UserWarning, match="layer through x = 0.3137"):
        hp.solve(hp.Problem(LINE, source="1 + 1e6*(abs(x-.3137)<1e-16)"))


def problem_file(folder, text):
    (folder / "problem.toml").write_text(text)
    return read_problem(folder / "problem.toml").problem


@pytest.mark.parametrize(("start", "width"), [(0, 1e-12), (1000, 1e-8)])
def test_a_thin_region_of_a_file_is_declared(tmp_path, start, width):
    test = f"abs(x-{start}.3)<{width}"
    text = f"""
        [mesh]
        interval = [{start}, {start + 1}]
        regions = {{film = "{test}", rest = "not {test}"}}
        [equation]
        source = 1
        diffusion = {{film = {width}, rest = 1}}
    """
    assert any("round to" in said for said in hp.solve(problem_file(tmp_path, text)).assumptions)


@pytest.mark.parametrize(
    "is_array",
    [
        lambda x: isinstance(x, np.ndarray),
        lambda x: not np.isscalar(x),
        lambda x: np.ndim(x) == x.ndim == len(x.shape) == 1,
        lambda x: hasattr(x, "__len__"),
        lambda x: x.shape != (),
        lambda x: np.asarray(x).ndim,
    ],
)
def test_the_tracer_takes_the_branch_for_arrays(is_array):
    assert Evaluator(trace(lambda x: 2 * x if is_array(x) else 1.0, 1))(3.0) == 6


def test_the_tracer_does_not_tell_its_length():
    assert trace(lambda x: 1.0 if x.shape == (1,) else x, 1) is None
    assert trace(lambda x: x if x.shape[0] > 1 else 1.0, 1) is None


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (lambda x: 1e4 * (abs(x[0] - 0.3137) < 1e-9), "one number"),
        (lambda x: 1e4 * np.all([x > 0.3137, x < 0.3138]), "one number"),
        (np.vectorize(lambda s: 0 if s < 0.5 else s), r"otypes=\[float\]"),
        (lambda x: math.sin(x), "np.sin"),
        (lambda x: max(x, 0.5), "np.maximum"),
        (lambda x: 1 if x < 0.5 else 2, "np.where"),
        ("5 000", "no spaces"),
    ],
)
def test_refusals_name_the_remedy(source, words):
    with pytest.raises(InputError, match=words):
        hp.solve(hp.Problem(LINE, source=source))


def test_a_callable_that_ignores_its_argument_is_constant():
    assert hp.solve(hp.Problem(LINE, source=lambda x: 3)).assumptions == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[equation]\nsource = .3", "as in 0.3"),
        ("[equation]\nsource = .3*x", "need quotes"),
        ('[mesh]\nshape = "unit-square"\nboundaries = {a = "y==0 and x<1e-7"}', "at its ends"),
    ],
)
def test_files_are_told_the_remedy(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        problem_file(tmp_path, text)


@pytest.mark.filterwarnings("ignore:source is a callable")
def test_a_shortcut_for_a_whole_array_is_accepted():
    def source(x):
        return 0.0 if np.all(x < 0.5) else np.where(x < 0.5, 0, 8)

    assert hp.solve(hp.Problem(hp.Mesh.interval(0, 0.5, 1), source))(0.5) == pytest.approx(0.5)
