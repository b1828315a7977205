"""`measure`, against closed forms and published values."""

import pickle
import re
from decimal import Decimal

import numpy as np
import pytest

import hpafem as hp
from hpafem.quantities import Energy, Flux, Integral, Interval, Mean, Value
from hpafem.shapes import Circle, Line, Rectangle

PI, E = np.pi, np.e
SQUARE, INTERVAL = hp.Mesh.rectangle(), hp.Mesh.interval()
SIDES = ("left", "right", "bottom", "top")
HOT_TOP = hp.Problem(SQUARE, dirichlet=dict.fromkeys(SIDES, 0) | {"top": 100})
CHANNEL = hp.Problem(SQUARE, 2, dirichlet={"top": 0, "bottom": 0}, periodic={"left": "right"})
FINNED = hp.Mesh.from_shapes(
    {"a": Rectangle(0, 1, 0, 1)}, lines={"fin": Line([(0, 0.5), (0.5, 0.5)])}
)


def check(problem, cases, rtol=1e-10, **options):
    """Each of the (quantity, true value) lies in an interval that is narrow enough."""
    found = hp.measure(problem, dict(enumerate(case[0] for case in cases)), rtol, **options)
    for (quantity, exact), interval in zip(cases, found.values(), strict=True):
        assert interval.lower <= exact <= interval.upper, (quantity, interval, exact)
        tolerance = max(options.get("atol", 0), rtol * abs(interval.value))
        assert (interval.upper - interval.lower) / 2 <= tolerance
    return list(found.values())


def test_torsion_of_a_square():
    (found,) = check(hp.Problem(SQUARE, 2), [(Integral(weight=2), 0.14057701495515372)])
    assert found.assumptions == ()
    assert float(found) == found.value == pickle.loads(pickle.dumps(found)).value


def test_square_coaxial_line_takes_one_solve():
    mesh = hp.Mesh.from_shapes({"a": Rectangle(-2, 2, -2, 2)}, {"b": Rectangle(-1, 1, -1, 1)})
    exact = 10.234092569368052
    cases = [(Energy(), exact), (Flux("b"), exact), (Flux("a"), -exact)]
    found = check(hp.Problem(mesh, dirichlet={"a": 0, "b": 1}), cases)
    assert len({interval.ndofs for interval in found}) == 1


def test_plate_with_one_hot_side():
    flux = -sum(800 / (PI * k * np.sinh(k * PI)) for k in range(1, 40, 2))
    cases = [(Value(0.5, 0.5), 25), (Mean(), 25), (Value(0.3, 1), 100), (Mean("top"), 100)]
    check(HOT_TOP, [*cases, (Flux("bottom"), flux)])


def test_siam_challenge_10():
    conditions = {"left": 1, "right": 1, "top": 0, "bottom": 0}
    problem = hp.Problem(hp.Mesh.rectangle(0, 10, 0, 1), dirichlet=conditions)
    check(problem, [(Value(5, 0.5), 3.8375879792512261e-7)], 1e-6)


def test_nafems_t4():
    robin = dict.fromkeys(("top", "right"), (750, 0))
    mesh = hp.Mesh.rectangle(0, 0.6, 0, 1)
    problem = hp.Problem(mesh, diffusion=52, dirichlet={"bottom": 100}, robin=robin)
    check(problem, [(Value(0.6, 0.2), 18.25375653713422)])


def test_iso_10211_case_1():
    def series(x, y):
        k = np.arange(1, 400, 2) * PI
        ratios = np.exp(k * (y - 1)) * np.expm1(-2 * k * y) / np.expm1(-2 * k)
        return np.sum(80 / k * np.sin(k * x) * ratios)

    published = {(1 / 8, 7 / 8): 9.65818776956, (0.5, 0.5): 5, (1 / 4, 1 / 8): 0.629559565933}
    assert [series(*point) for point in published] == pytest.approx([*published.values()], 1e-11)
    conditions = {"top": 20, "left": 0, "bottom": 0}
    problem = hp.Problem(hp.Mesh.rectangle(0, 0.5, 0, 1), dirichlet=conditions)
    check(problem, [(Value(*point), series(*point)) for point in published])


def test_insulated_square_has_mean_0():
    cases = [
        (Value(0.2, 0.3), np.cos(0.2 * PI) / PI**2),
        (Mean("left"), 1 / PI**2),
        (Integral(weight="x"), -2 / PI**4),
        (Energy(), 0.5 / PI**2),
        (Mean(), 0),
        (Flux("top"), 0),
    ]
    check(hp.Problem(SQUARE, "cos(pi*x)", neumann=0), cases)


def test_periodic_chessboard():
    diffusion = "where((x < 0.5) == (y < 0.5), 10, 1)"
    periodic = {"left": "right", "bottom": "top"}
    problem = hp.Problem(SQUARE, 0, (diffusion, 0), diffusion, periodic=periodic)
    check(problem, [(Flux("right"), 10**0.5), (Energy(), 5.5 - 10**0.5)], 1e-6)


def test_contact_on_half_a_side():
    """The flux is a ratio of elliptic integrals, from the map of the square to a half plane."""
    from scipy.special import ellipj, ellipk

    m = (3 - 2 * 2**0.5) ** 2
    a, b, c, d = -(m**-0.5), -1, 1, ellipj(ellipk(1 - m) / 2, 1 - m)[2] ** -1
    ratio = (b - a) * (d - c) / ((c - a) * (d - b))
    corners = [(0, 0), (1, 0), (1, 0.5), (1, 1), (0, 1)]
    problem = hp.Problem(hp.Mesh.polygon(corners), dirichlet={"side2": 1, "side5": 0})
    (found,) = check(problem, [(Flux("side2"), ellipk(ratio) / ellipk(1 - ratio))])
    assert f"{found:.4f}" == "0.8196"


def test_disc():
    problem = hp.Problem(hp.Mesh.from_shapes({"disc": Circle((0, 0), 1)}), 1)
    ring = Integral(weight="hypot(x, y) < 0.5")
    check(problem, [(Energy(), PI / 8), (Mean(), 1 / 8), (Flux("disc"), -PI)])
    check(problem, [(Value(0, 0), 1 / 4)], 1e-4)
    check(problem, [(ring, 7 * PI / 128)], 1e-6)


@pytest.mark.parametrize("rtol", [1e-2, 1e-5, 1e-10])
def test_every_kind_of_datum(rtol):
    """u = exp(x) cos(y) + 3, with a tensor that varies; the integrals are by Gauss rules."""
    u, ux, uy = "(exp(x)*cos(y) + 3)", "(exp(x)*cos(y))", "(-exp(x)*sin(y))"
    qx, qy = f"((2 + x)*{ux} + {uy}/2 + y)", f"({ux}/2 + {uy} + x*y)"
    problem = hp.Problem(
        SQUARE,
        source=f"-(2 + x)*{ux} - {uy} - x + y*{u}",
        flux_source=("y", "x*y"),
        diffusion=[["2 + x", 0.5], [0.5, 1]],
        reaction="y",
        dirichlet={"left": u, "bottom": u},
        neumann={"right": qx},
        robin={"top": ("1 + x", f"{qy} + (1 + x)*{u}")},
    )
    t, weights = np.polynomial.legendre.leggauss(20)
    t, weights = (t + 1) / 2, weights / 2

    def integral(text, x=t[:, None], y=t):
        values = eval(text, vars(np) | {"x": x, "y": y}) + np.zeros((20, 20))
        return weights @ values @ weights

    energy = integral(f"(2 + x)*{ux}**2 + {ux}*{uy} + {uy}**2 + y*{u}**2")
    cases = [
        (Energy(), energy + integral(f"(1 + x)*{u}**2", y=1)),
        (Flux("left"), -integral(qx, x=0)),
        (Flux("bottom"), -integral(qy, y=0)),
        (Flux("right"), integral(qx, x=1)),
        (Flux("top"), integral(qy, y=1)),
        (Integral(weight="x < 0.3"), 0.3 * integral(u, x=0.3 * t[:, None])),
        (Integral("left", "sin(y)"), integral(f"sin(y)*{u}", x=0)),
        (Mean("right"), integral(u, x=1)),
        (Value(1, 1), E * np.cos(1) + 3),
        (Value(0, 0.25), np.cos(0.25) + 3),
    ]
    check(problem, cases, rtol)


def test_dirichlet_values_that_the_space_does_not_hold():
    problem = hp.Problem(SQUARE, dirichlet="exp(9*x)*cos(9*y)")
    cases = [(Mean(), np.expm1(9) * np.sin(9) / 81), (Energy(), 4.5 * np.expm1(18))]
    for rtol in (0.1, 1e-4, 1e-9):
        check(problem, [*cases, (Flux("top"), -np.expm1(9) * np.sin(9))], rtol)


def test_seeded_harmonic_functions_on_triangles():
    """Loose widths leave the most to the bounds. u = Re f, so a flux is a difference of Im f."""
    generator = np.random.default_rng(1)
    for _ in range(8):
        a, b, level = generator.uniform(-5, 5, 3)
        corners = np.array([0, 1, generator.uniform(-0.5, 1.5) + 1j * generator.uniform(0.3, 1)])
        point = generator.dirichlet([2, 2, 2]) @ corners
        u = f"exp({a}*x - {b}*y)*cos({b}*x + {a}*y) + {level}"
        conjugate = np.exp((a + 1j * b) * corners).imag
        cases = [
            (Value(point.real, point.imag), np.exp((a + 1j * b) * point).real + level),
            (Flux("side2"), conjugate[2] - conjugate[1]),
        ]
        mesh = hp.Mesh.polygon(np.column_stack([corners.real, corners.imag]))
        check(hp.Problem(mesh, dirichlet=u), cases, 10 ** generator.uniform(-7, -1))


def test_flux_next_to_other_dirichlet_sides():
    """The dual has an angle at each end: between materials, and with a tensor."""
    mesh = hp.Mesh.from_shapes({"a": Rectangle(0, 1, 0, 1), "b": Rectangle(1, 2, 0, 1)})
    u = "3 + y*(1 + where(x < 1, 5*(x - 1), x - 1))"
    check(hp.Problem(mesh, diffusion={"a": 1, "b": 5}, dirichlet=u), [(Flux("a.bottom"), 1.5)])
    mesh = hp.Mesh.polygon([(0, 0), (1.3, 0), (0.4, 0.9)])
    problem = hp.Problem(mesh, -2, 0, [[3, 1], [1, 0.6]], dirichlet="2 + x*y")
    check(problem, [(Flux("side1"), -0.3 * 1.3**2)])


def test_interval():
    mesh = hp.Mesh.interval(0, 0.5, 1)
    problem = hp.Problem(mesh, 0, 0, 1, 1, {"left": "exp(x)"}, robin={"right": (2, 3 * E)})
    cases = [
        (Energy(), 3 * E**2 - 1),
        (Flux("left"), -1),
        (Flux("right"), E),
        (Mean("2"), 2 * (E - E**0.5)),
        (Integral("right", 3), 3 * E),
        *((Value(x), np.exp(x)) for x in (0, 0.123, 0.5, 1)),
    ]
    check(problem, cases, 1e-12)
    loaded = hp.Problem(INTERVAL, point_sources={0.25: 2})
    check(loaded, [(Value(0.25), 0.375), (Energy(), 0.75), (Flux("right"), -0.5)])


def test_point_source():
    """By the sine series of Green's function; the flux is minus the harmonic measure."""
    k = np.arange(1, 200) * PI
    green = 2 * np.sin(k / 2) * np.sin(k * 0.3) * np.sinh(k * 0.1) * np.sinh(k / 2) / k / np.sinh(k)
    cases = [(Value(0.3, 0.1), green.sum()), (Flux("top"), -0.25), (Integral(), 0.0736713532815138)]
    check(hp.Problem(SQUARE, point_sources={(0.5, 0.5): 1}), cases, 1e-9)


def test_materials_inner_lines_and_floating_parts():
    regions = {"soft": Rectangle(0, 1, 0, 1), "hard": Rectangle(1, 3, 0, 1)}
    mesh = hp.Mesh.from_shapes(regions, lines={"foil": Line([(2, 0), (2, 1)])})
    data = {"diffusion": {"soft": 1, "hard": 4}, "dirichlet": {"soft.left": 0, "hard.right": 0}}
    # The resistances from the foil to the two ends are 5/4 and 1/4, so u = 1 on it.
    cases = [
        (Flux("foil"), 4.8),
        (Flux("soft.left"), -0.8),
        (Mean("foil"), 1),
        (Value(2, 0.3), 1),
        (Value(1, 0.4), 0.8),
        (Mean("soft"), 0.4),
        (Integral(weight={"hard": 2}), 2.8),
    ]
    check(hp.Problem(mesh, floating={"foil": 4.8}, **data), [*cases, (Energy(), 4.8)])
    check(hp.Problem(mesh, robin={"foil": (3, 7.8)}, **data), [*cases, (Energy(), 7.8)])
    data["dirichlet"]["foil"] = 1
    check(hp.Problem(mesh, **data), cases)


def test_periodic_sides_and_pieces_of_a_floating_part():
    wave = hp.Problem(SQUARE, "(1 + 4*pi^2)*sin(2*pi*x + 1)", 0, 1, 1, periodic={"left": "right"})
    flux = 2 * PI * np.cos(1)
    means = [(Mean(side), np.sin(1)) for side in ("left", "right")]
    check(wave, [(Flux("right"), flux), (Flux("left"), -flux), *means])
    check(CHANNEL, [(Flux("top"), -1), (Mean("right"), 1 / 6)])
    names = {"ends": lambda x, y: x * (1 - x) == 0, "left": lambda x, y: x == 0}
    mesh = hp.Mesh(SQUARE.points, SQUARE.cells, boundaries=names)
    check(hp.Problem(mesh, "x", floating={"ends": -0.5}), [(Flux("left"), -1 / 6)])


def test_a_constant_level_and_thin_layers():
    warm = hp.Problem(SQUARE, dirichlet={"left": 1e6}, robin={"right": (1, 1e6 + 1)})
    check(warm, [(Flux("left"), -0.5), (Mean(), 1e6 + 0.25)], 1e-6)
    thin = hp.Problem(SQUARE, 1, 0, 1e-8, 1, dirichlet={"left": 0})
    check(thin, [(Flux("left"), -1e-4), (Mean(), 1 - 1e-4)], 1e-8)


@pytest.mark.parametrize(
    ("problem", "quantity", "message"),
    [
        (HOT_TOP, Flux("left"), r"Flux\('left'\) is infinite: .* jump by 100 at .*0.*1"),
        (HOT_TOP, Energy(), "infinite: the Dirichlet values jump"),
        (HOT_TOP, Value(1, 1), "no finite value"),
        (hp.Problem(SQUARE, point_sources={(0.5, 0.5): 1}), Value(0.5, 0.5), "point source"),
        (hp.Problem(SQUARE, point_sources={(0.5, 0.5): 1}), Energy(), "point source"),
        (HOT_TOP, Value(1.01, 0.5), "outside the domain"),
        (HOT_TOP, Value(0.5), "takes x and y"),
        (HOT_TOP, Value("a", 0), "finite numbers"),
        (HOT_TOP, Flux("Tpo"), "did you mean 'top'"),
        (HOT_TOP, {"a": Mean("nowhere")}, "quantity 'a': unknown"),
        (HOT_TOP, Integral(weight="x +"), "weight"),
        (HOT_TOP, Energy, "such as Energy"),
        (CHANNEL, Flux("left"), "touches no Dirichlet"),
        (CHANNEL, Value(0, 0.5), "periodic side"),
        (CHANNEL, Integral("left", "y"), "must be a number"),
        (hp.Problem(FINNED, 1, dirichlet={"a": 0, "fin": 0}), Flux("fin"), "both together"),
        (hp.Problem(INTERVAL, 1), Value(2), "outside the domain"),
    ],
)
def test_bad_input(problem, quantity, message):
    with pytest.raises(hp.InputError, match=message):
        hp.measure(problem, quantity)


def test_a_slit_has_two_values():
    points = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)]
    mesh = hp.Mesh(points, [(0, k, k + 1) for k in range(1, 5)])
    with pytest.raises(hp.InputError, match="ambiguous"):
        hp.measure(hp.Problem(mesh, "y", reaction=1, neumann=0), Value(0.5, 0))


def test_a_quantity_that_is_0_needs_atol():
    problem = hp.Problem(SQUARE, "x - 0.5")
    with pytest.raises(hp.ToleranceNotReached, match="needs atol") as caught:
        hp.measure(problem, Mean())
    assert 0 in caught.value.solution
    # It stops long before the width that rounding allows.
    assert caught.value.solution.upper > 1e-13
    check(problem, [(Mean(), 0)], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "reason"), [({"rtol": 1e-16}, "rounding"), ({"max_dofs": 200}, "unknowns")]
)
def test_a_width_out_of_reach_gives_the_best_interval(options, reason):
    with pytest.raises(hp.ToleranceNotReached) as caught:
        hp.measure(hp.Problem(SQUARE, 2), {"J": Integral(weight=2)}, **{"rtol": 1e-12} | options)
    best = caught.value.solution["J"]
    assert caught.value.reason == reason
    assert 0.14057701495515372 in best
    assert best.upper - best.lower < (1e-13 if reason == "rounding" else 1e-4)


def test_an_untraced_weight_is_declared():
    with pytest.warns(UserWarning, match="weight of"):
        found = hp.measure(hp.Problem(INTERVAL, 2), Integral(weight=lambda x: np.asarray(x, float)))
    assert "could not be traced" in found.assumptions[0]


def test_only_earned_digits_are_printed():
    assert str(Interval(1.23449, 1.23461)) == "1.23455 ± 6e-5"
    assert str(Interval(25.0, 25.0)) == "25"
    generator = np.random.default_rng(0)
    for _ in range(300):
        centre = generator.normal() * 10.0 ** generator.integers(-12, 12)
        interval = Interval.around(centre, abs(centre) * 10 ** generator.uniform(-16, 1))
        shown, reach = map(Decimal, re.split(" ± ", str(interval)))
        assert shown - reach <= Decimal(interval.lower) < Decimal(interval.upper) <= shown + reach
        assert reach <= Decimal("0.625") * (Decimal(interval.upper) - Decimal(interval.lower))
        assert not shown or shown.as_tuple().exponent == reach.as_tuple().exponent
        assert len(reach.as_tuple().digits) <= 2
