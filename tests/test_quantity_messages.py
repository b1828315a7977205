"""What a user is told of quantities: warnings, hints, and the printed width."""

import warnings

import pytest

import hpafem as hp
from hpafem.cli import NOT_REACHED, main
from hpafem.quantities import Flux, Integral, Mean, Value
from hpafem.shapes import Rectangle

WALL = hp.Mesh.from_shapes({"a": Rectangle(0, 1, 0, 1), "b": Rectangle(1, 2, 0, 1)})
ENDS = {"a.left": 0, "b.right": 2}
ROD = hp.Problem(hp.Mesh.interval(), "exp(x)")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("a.right", 0, "so the result is 0"), ("a", -1, "only its parts on the outer boundary")],
)
def test_sides_that_cancel_are_warned_of(name, value, message, tmp_path):
    problem = hp.Problem(WALL, dirichlet=ENDS)
    with pytest.warns(UserWarning, match=f"{message}.*balance of one side"):
        assert value in hp.measure(problem, Flux(name), atol=1e-6)
    solution = hp.solve(problem)
    solution.save(tmp_path / "u.npz")
    for u in solution, hp.load(tmp_path / "u.npz"):
        with pytest.warns(UserWarning, match=message) as caught:
            assert u.flux(name) == pytest.approx(value, abs=1e-9)
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "conditions",
    [
        {"dirichlet": ENDS | {"a.right": 3}},
        {"dirichlet": ENDS, "neumann": {"a.right": 1}},
        {"dirichlet": ENDS, "robin": {"a.right": (1, 0)}},
        {"dirichlet": ENDS, "floating": {"a.right": 1}},
    ],
)
def test_a_line_with_a_condition_is_not_warned_of(conditions):
    problem = hp.Problem(WALL, **conditions)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = hp.measure(problem, Flux("a.right"), atol=1e-6)
        assert hp.solve(problem).flux("a.right") == pytest.approx(found.value, abs=1e-5)


def test_the_printed_width_is_within_the_tolerance():
    found = hp.measure(ROD, Mean(), atol=1e-3)
    for atol in 1e-3, 1.001 * (found.upper - found.lower) / 2:
        assert float(str(hp.measure(ROD, Mean(), atol=atol)).split(" ± ")[1]) <= atol
    close = hp.quantities.Interval(1.0000045, 1.0002039, _tolerance=1e-4)
    assert str(close) == "1.000104 ± 1.00e-4"


def test_messages_show_the_form_that_works():
    with pytest.raises(hp.InputError, match=r"as \{'a': \(a, b\), \.\.\.\}"):
        hp.Problem(WALL, flux_source=({"a": 1, "b": 10}, 0))
    with pytest.raises(hp.InputError, match=r"Value\(x, y\), and not in a tuple"):
        hp.measure(hp.Problem(WALL, 1), Value((0.5, 0.5)))
    with pytest.raises(hp.InputError, match=r"Integral\('lft', weight=2\)"):
        hp.measure(ROD, Integral("lft", weight=2))


def test_the_command_names_both_misses(tmp_path, capsys):
    (tmp_path / "p.toml").write_text(
        "[mesh]\nrectangle = [0, 1, 0, 1]\n[equation]\nsource = 1\n"
        "[quantities]\nrtol = 1e-17\nlevel = { mean = true }\n[solve]\nrtol = 1e-9\nmax_dofs = 300"
    )
    arguments = ["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path), "--no-plots"]
    assert main(arguments) == NOT_REACHED
    message = capsys.readouterr().err
    assert "the solve: " in message
    assert "quantity 'level'" in message
