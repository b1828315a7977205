"""`Mesh.from_shapes` against exact areas, shapely and exact solutions."""

import pickle
import re

import numpy as np
import pytest
import shapely
from curved_meshes import areas
from scipy.special import ellipe

import hpafem as hp
from hpafem.files.named_parts import with_named_parts
from hpafem.mesh.chart import Chart
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.shapes import Arc, Circle, Curve, Ellipse, Line, Polygon, Rectangle

ORIGIN, PI = (0, 0), np.pi
DISC, SQUARE = Circle(ORIGIN, 1), Rectangle(-1, 1, -1, 1)
TURNS = np.linspace(0, 2 * PI, 4000, endpoint=False)


def length(mesh, name):
    edges = [mesh.boundary_facets[mesh.boundaries.get(name, [])]]
    edges.append(mesh.inner_facets[mesh.lines.get(name, [])])
    points = mesh.bends.trace(mesh.points, np.vstack(edges), np.linspace(-1, 1, 2000))
    return np.linalg.norm(np.diff(points, axis=1), axis=2).sum()


@pytest.mark.parametrize(
    ("regions", "holes", "expected", "most_cells"),
    [
        ({"a": DISC}, {}, [PI], 4),
        ({"a": DISC}, {"h": Circle(ORIGIN, 0.3)}, [0.91 * PI], 16),
        ({"a": DISC, "b": Circle(ORIGIN, 0.999)}, {}, [PI * (1 - 0.999**2), PI * 0.999**2], 120),
        ({"a": DISC}, {"h": Circle(ORIGIN, 1 - 1e-6)}, [PI * (2e-6 - 1e-12)], 520),
        ({"a": DISC}, {"h": Circle((0.3, 0.4), 0.5 - 1e-8)}, [PI * (1 - (0.5 - 1e-8) ** 2)], 120),
        ({"a": DISC, "b": Circle((1.2, 1.6), 1)}, {}, [PI, PI], 16),
        ({"a": Ellipse((5, 1), 3, 1, angle=0.4)}, {}, [3 * PI], 16),
        ({"a": Curve("cos(t)*(1 + cos(5*t)/5)", "sin(t)*(1 + cos(5*t)/5)")}, {}, [1.02 * PI], 30),
        ({"a": Polygon([ORIGIN, (1, 0), Arc(-1, 0), (0, -1)])}, {}, [0.75 * PI], 3),
        ({"a": DISC, "b": Polygon([(0.6, 0.8), Arc(-1, 0), (-0.6, -0.8)])}, {}, [PI / 2] * 2, 4),
        ({"a": [DISC, Circle((3, 0), 1), Rectangle(0, 3, -1, 1)]}, {}, [PI + 6], 10),
        ({"a": SQUARE, "b": Rectangle(1 + 1e-14, 2, -1, 0)}, {}, [4, 1], 8),
        ({"a": SQUARE, "b": Rectangle(1 - 1e-9, 2, -1, 1)}, {}, [4 - 2e-9, 2 + 2e-9], 600),
        ({"a": Polygon([ORIGIN, Arc(0.5, -1e-7), (1, 0), (0, 1)])}, {}, [0.5 + 2e-7 / 3], 1),
        ({"a": Circle((1e6, -1e6), 1)}, {}, [PI], 4),
        ({"a": Circle(ORIGIN, 1e-9)}, {}, [PI * 1e-18], 4),
    ],
)
def test_areas_and_coarseness(regions, holes, expected, most_cells):
    mesh = hp.Mesh.from_shapes(regions, holes)
    rounding = 1e-14 * abs(mesh.points).max() * np.ptp(mesh.points)
    assert list(areas(mesh).values()) == pytest.approx(expected, rel=1e-13, abs=rounding)
    assert len(mesh.cells) <= most_cells


FAR = 1e9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("holes", "lines", "height"),
    [
        ({"h": Rectangle(-1e6, 1e6, 0.5, 1e6)}, {}, 0.5),
        ({"h": Rectangle(-FAR, FAR, 0.5, 0.501)}, {}, 0.999),
        ({"h": Polygon([(-FAR, 0.5), (0, FAR), (FAR, 0.5)])}, {}, 0.5),
        ({"h": Circle((1, 1e6), 1e6 - 0.5)}, {}, 0.5 + 1e-6 / 6),
        ({"h": Curve("1 + 1e6*sin(t)", "1e6 + 0.5 - 1e6*cos(t)")}, {}, 0.5 + 1e-6 / 6),
        ({}, {"h": Line([(-FAR, 0.5), (FAR, 0.5)])}, 1),
        ({}, {"h": Line([(-FAR, 0.5 - FAR / 8), (FAR, 0.5 + FAR / 8)])}, 1),
    ],
)
def test_far_holes_and_lines_close_no_gap(holes, lines, height):
    regions = {"a": Rectangle(0, 1, 0, 1), "b": Rectangle(1 + 1e-6, 2, 0, 1)}
    mesh = hp.Mesh.from_shapes(regions, holes, lines)
    assert not np.intersect1d(*(mesh.cells[cells] for cells in mesh.regions.values())).size
    assert list(areas(mesh).values()) == pytest.approx([height, height * (1 - 1e-6)], abs=1e-9)
    assert length(mesh, "h") > 1.99


def test_a_far_hole_keeps_its_small_step():
    steps = [(-FAR, 0), (0, 0), (0, 1e-3), (FAR, 1e-3), (0, FAR)]
    mesh = hp.Mesh.from_shapes({"a": SQUARE}, {"h": Polygon(steps)})
    assert areas(mesh)["a"] == pytest.approx(2.001, rel=1e-13)


@pytest.mark.parametrize(
    "regions",
    [
        {"a": SQUARE, "b": Rectangle(1 + 2e-12, 2, -1, 0)},
        {"a": Rectangle(-1e6, 1, 0, 1e6), "b": Rectangle(1 + 1e-6, 1e6, 0, 1e6)},
        {"a": DISC, "b": Circle((2 + 2e-12, 0), 1)},
    ],
)
def test_merging_by_more_than_rounding_warns(regions):
    with pytest.warns(UserWarning, match="region 'a' and region 'b' were merged") as caught:
        hp.Mesh.from_shapes(regions)
    assert caught[0].filename == __file__


def test_a_hole_may_lie_within_another_of_its_list():
    mesh = hp.Mesh.from_shapes({"a": SQUARE}, {"h": [Circle(ORIGIN, 0.5), Circle(ORIGIN, 0.1)]})
    assert areas(mesh)["a"] == pytest.approx(4 - PI / 4)


@pytest.mark.parametrize(
    ("outline", "holes", "message"),
    [
        ([ORIGIN, Arc(0.5, 0), (1, 0), (0, 1)], [], "^the outline: no arc"),
        ([ORIGIN, (1, 0), (0, 1)], [[Arc(0, 1), ORIGIN, (1, 0)]], "^hole 1: each Arc"),
        ([ORIGIN, (1, 0), (0, 1)], [[(5, 0), Arc(6, 1), (7, 0)]], "^hole 1 lies outside"),
        ([ORIGIN, (1, 0), (0, 1)], [[(-5, -1), Arc(0, 4), (5, -1)]], "^the polygon is .* hole 1"),
    ],
)
def test_a_bad_polygon_with_arcs_is_told_in_its_own_words(outline, holes, message):
    with pytest.raises(hp.InputError, match=message):
        hp.Mesh.polygon(outline, holes)


def test_names():
    mesh = hp.Mesh.from_shapes(
        {"plate": Rectangle(-2, 2, -2, 2), "core": Ellipse(ORIGIN, 1, 0.5)},
        holes={"notch": Rectangle(1.5, 3, -0.25, 0.25)},
        lines={"wire": Line([(-3, 1), (0, 1), (0, 1.5)])},
    )
    assert set(mesh.lines) == {"core", "wire", "wire.side1", "wire.side2"}
    assert "notch.right" not in mesh.boundaries
    expected = {"plate": 15.5, "plate.right": 3.5, "notch": 1.5, "notch.left": 0.5, "wire": 2.5}
    for name, value in (expected | {"core": 4 * ellipe(0.75)}).items():
        assert length(mesh, name) == pytest.approx(value, rel=1e-6)
    assert pickle.loads(pickle.dumps(mesh)) == mesh


def test_a_polygon_with_arcs():
    hole = [(0.2, 0.3), Arc(0.3, 0.4), (0.4, 0.3)]
    mesh = hp.Mesh.polygon([ORIGIN, (1, 0), Arc(0.8, 0.6), (0, 1)], holes=[hole])
    assert set(mesh.boundaries) == {"outline", "side1", "side2", "side3", "hole1"}
    assert length(mesh, "side2") == pytest.approx(PI / 2)
    assert length(mesh, "hole1") == pytest.approx(0.2 + PI / 10)


def test_a_narrow_wiggle_is_not_missed():
    radius = "(1 + 1e-4*exp(-((t - 1.2345)/1e-4)^2))"
    mesh = hp.Mesh.from_shapes({"a": Curve(f"{radius}*cos(t)", f"{radius}*sin(t)")})
    assert areas(mesh)["a"] - PI == pytest.approx(1e-8 * PI**0.5, rel=1e-4)


def test_the_roof_of_iso_10211_keeps_its_coordinates():
    metal = [Rectangle(0, 500, 0, 1.5), Rectangle(0, 1.5, 0, 36.5), Rectangle(0, 15, 35, 36.5)]
    parts = {"insulation": Rectangle(0, 500, 0, 47.5), "concrete": Rectangle(0, 500, 41.5, 47.5)}
    mesh = hp.Mesh.from_shapes(parts | {"wood": Rectangle(0, 15, 36.5, 41.5), "metal": metal})
    assert list(areas(mesh).values()) == pytest.approx([19852.25, 3000, 75, 822.75], rel=1e-13)
    assert {(1.5, 1.5), (1.5, 35), (15, 41.5)} <= set(map(tuple, mesh.points.tolist()))
    assert len(mesh.cells) < 150


def test_a_hundred_holes():
    holes = [Circle((i + 0.5, j + 0.5), 0.25) for i in range(10) for j in range(10)]
    mesh = hp.Mesh.from_shapes({"plate": Rectangle(0, 10, 0, 10)}, {"holes": holes})
    assert areas(mesh)["plate"] == pytest.approx(100 * (1 - PI / 16), rel=1e-13)
    assert len(mesh.cells) < 1400


def random_shape(rng, on_grid):
    """With the same as a fine polygon. On a grid, sides are shared and tangent."""
    (x, y), (a, b) = rng.uniform(-1, 1, 2), rng.uniform(0.2, 1, 2)
    if on_grid:
        x, y, a, b = np.ceil(np.array([x, y, a, b]) * 4) / 4
    kind, angle = rng.integers(5), 0 if on_grid else rng.uniform(0, 6)
    centre, unit, turn = complex(x, y), np.exp(1j * TURNS), np.exp(1j * angle)
    if kind == 0:
        return Rectangle(x - a, x + a, y - b, y + b), shapely.box(x - a, y - b, x + a, y + b)
    if kind == 1:
        shape, points = Circle((x, y), a), a * unit
    elif kind == 2:
        shape, points = Ellipse((x, y), a, b, angle), turn * (a * unit.real + 1j * b * unit.imag)
    elif kind == 3:
        radius = f"{a}*(1 + cos(3*t)/4)"
        shape = Curve(f"{x} + {radius}*cos(t)", f"{y} - {radius}*sin(t)")
        points = a * (1 + np.cos(3 * TURNS) / 4) * unit
    else:
        points = np.r_[0, a * turn * np.exp(1j * np.linspace(0, 1.5 * PI * b, 3001))]
        tip, start, middle, end = ((p.real, p.imag) for p in centre + points[[0, 1, 1501, -1]])
        shape = Polygon([tip, start, Arc(*middle), end])
    return shape, shapely.Polygon(np.c_[x + points.real, y + points.imag])


def random_arrangement(seed):
    rng = np.random.default_rng(seed)
    drawn = [random_shape(rng, on_grid=seed % 3 == 0) for _ in range(rng.integers(2, 6))]
    shapes, polygons = zip(*drawn)
    count = len(drawn) - seed % 2
    left = [polygons[k].difference(shapely.union_all(polygons[k + 1 :])) for k in range(count)]
    regions = {f"r{k}": shapes[k] for k in range(count)}
    return regions, {"hole": shapes[-1]} if seed % 2 else {}, left, polygons


def has_cusp(parts, tip):
    """Whether a wedge of one of the parts gets ever sharper towards the tip, as no corner does."""

    def sharpest(radius):
        ring = tip + radius * np.exp(1j * (TURNS + 0.4321))
        ring = shapely.LinearRing(np.c_[ring.real, ring.imag])
        arcs = shapely.get_parts(shapely.line_merge(shapely.intersection(parts, ring)))
        return shapely.length(arcs).min(initial=np.inf) / radius

    return 0 < sharpest(0.02) < 0.6 * sharpest(0.04) < 0.3


def test_the_check_for_cusps_tells_them_from_corners():
    square, disc = shapely.box(-1, -1, 1, 1), shapely.Point(ORIGIN).buffer(1, 1000)
    assert has_cusp([square - disc], 1)
    assert not has_cusp([square - disc], 1 + 1j)
    assert not has_cusp([disc], 1)
    assert not has_cusp([shapely.Polygon([ORIGIN, (1, 0), (1, 0.01)])], 0)


def check_arrangement(seed):
    """Whether it was meshed; a refusal must have its reason."""
    regions, holes, left, polygons = random_arrangement(seed)
    try:
        mesh = hp.Mesh.from_shapes(regions, holes)
    except hp.InputError as error:
        if "covered" in str(error):
            assert min(part.area for part in left) < 1e-5
        elif "outside" in str(error):
            assert polygons[-1].intersection(shapely.union_all(polygons[:-1])).area < 1e-5
        else:
            tip = re.search(r"cusp at \((\S+), (\S+)\)", str(error)).groups()
            assert has_cusp(left, complex(*map(float, tip)))
        return False
    assert list(areas(mesh).values()) == pytest.approx([part.area for part in left], abs=1e-5)
    return True


@pytest.mark.filterwarnings("error::UserWarning")
def test_random_arrangements_have_the_areas_that_shapely_finds():
    assert sum(map(check_arrangement, range(45))) >= 25


@pytest.mark.parametrize("seed", [2, 4, 7])
def test_a_harmonic_polynomial_is_reproduced_within_the_bound(seed):
    mesh = hp.Mesh.from_shapes(*random_arrangement(seed)[:2])
    u = hp.solve(hp.Problem(mesh, dirichlet="x^3 - 3*x*y^2"), rtol=1e-4)
    chart = Chart.of(mesh.points, mesh.cells, mesh.bends)
    corners, (nodes, weights) = mesh.points[mesh.cells], gauss_rule(2, 30)
    points, jacobians = chart(np.arange(len(corners)), nodes @ corners)
    sizes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None] / 2
    x, y = np.moveaxis(points, 2, 0)
    dx, dy = u.gradient(x, y)
    squares = (dx - 3 * (x**2 - y**2)) ** 2 + (dy + 6 * x * y) ** 2
    error = np.sqrt((squares * np.linalg.det(jacobians) * sizes @ weights).sum() / weights.sum())
    assert error <= u.error_bound
    assert u.assumptions == ()


@pytest.mark.parametrize(
    ("holes", "source", "rtol", "energy", "most_dofs"),
    [
        ({}, 1, 1e-10, PI / 8, 400),
        ({"h": Circle(ORIGIN, 0.3)}, 1, 1e-6, PI / 8 * (1 - 0.3**4 + 0.91**2 / np.log(0.3)), 1500),
    ],
)
def test_the_disc_and_the_annulus_need_few_unknowns(holes, source, rtol, energy, most_dofs):
    u = hp.solve(hp.Problem(hp.Mesh.from_shapes({"a": DISC}, holes), source=source), rtol=rtol)
    assert u.ndofs <= most_dofs
    assert -1e-14 <= energy - u.energy_norm**2 <= u.error_bound**2 + 1e-14


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"a": Curve("sin(2*t)", "sin(t)")},), "region 'a' crosses or touches itself at \\(0, 0"),
        (({"a": Polygon([ORIGIN, (1, 1), (1, 0), (0, 1)])},), "'a' crosses .* \\(0.5, 0.5\\)"),
        (({"a": Polygon([ORIGIN, (1, 0), (2, 0)])},), "'a' crosses or touches itself"),
        (({"a": Polygon([ORIGIN, Arc(1, 0), (2, 0), (0, 1)])},), "'a': no arc .* one line"),
        (({"a": Curve("cos(t)", "sin(t)", t=(0, 6))},), "'a' is not closed"),
        (({"a": Curve("cos(t)", "sin(t)", t=(0, 4 * PI))},), "'a' crosses or touches itself"),
        (({"a": Curve("cos(t)^3", "sin(t)^3")},), "'a': it has a cusp"),
        (({"a": Curve("1", "2")},), "'a': .* stands still"),
        (({"a": Curve("log(t - 1)", "t")},), "'a': it is not finite"),
        (({"a": DISC}, {"h": SQUARE}), "'a' is wholly covered: hole 'h' leaves nothing"),
        (({"a": DISC, "b": DISC},), "'a' is wholly covered: region 'b'"),
        (({"a": DISC}, {"h": Circle((5, 0), 1)}), "hole 'h' lies outside"),
        (({"a": DISC}, {}, {"w": Line([(2, 0), (3, 0)])}), "line 'w' lies outside"),
        (
            ({"a": DISC, "b": Circle((0.3, 0.4), 0.5)},),
            "cusp at \\(0.6, 0.8\\).*'[ab]' and .*'[ab]'",
        ),
        (({"a": DISC, "b": Circle((1e-7, 0), 1)},), "'[ab]' nearly coincide.* same numbers"),
        (({"a": DISC}, {"h": Ellipse(ORIGIN, 1, 1 - 1e-7)}), "nearly coincide"),
        (({"a": DISC}, {"h": [Circle(ORIGIN, 0.1), Circle((5, 0), 0.1)]}), "shape 2. lies outside"),
        (({"a": DISC}, {}, {"w": [Line([ORIGIN, (1, 0)]), Circle(ORIGIN, 2)]}), "2. lies outside"),
        (({"a": DISC}, {"h": Circle((FAR, 0), 1)}), "hole 'h' lies outside"),
        (({"a": DISC}, {"h": Circle(ORIGIN, FAR)}), "'a' is wholly covered: hole 'h'"),
        (({"a": DISC}, {"h": Polygon([ORIGIN, (99, 99), (99, 0), (0, 99)])}), "'h' crosses"),
        (({"a": SQUARE}, {"h": DISC}), "cusp .* hole 'h'"),
        (({"a": SQUARE}, {"h": Circle(ORIGIN, 1e-14)}), "hole 'h' is too small"),
        (({"a": DISC}, {"a": SQUARE}), "'a' names both"),
        (({"a": Line([ORIGIN, (1, 1)])},), "'a' is a Line"),
        (({"a": [ORIGIN, (1, 0), (0, 1)]},), "'a' .* must be a shape"),
        (({},), "at least one region"),
        ((DISC,), "must be a dictionary"),
    ],
)
def test_bad_arrangements_name_the_shape(arguments, message):
    with pytest.raises(hp.InputError, match=message):
        hp.Mesh.from_shapes(*arguments)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Circle, (ORIGIN, -1)),
        (Circle, (0, 1)),
        (Ellipse, (ORIGIN, 1, np.nan)),
        (Rectangle, (0, 0, 1, 1)),
        (Polygon, ([Arc(0, 1), ORIGIN, (1, 0)],)),
        (Line, ([ORIGIN, Arc(1, 1)],)),
        (Curve, ("cos(x)", "sin(t)")),
        (Curve, (np.cos, np.sin)),
    ],
)
def test_bad_numbers_name_the_kind_of_shape(kind, arguments):
    with pytest.raises(hp.InputError, match=kind.__name__):
        kind(*arguments)


@pytest.mark.parametrize("test", ["x < 0.3", "hypot(x, y) < 0.3"])
def test_a_problem_file_is_cut_at_its_tests_and_keeps_its_lines(test):
    drawn = hp.Mesh.from_shapes({"a": SQUARE}, lines={"w": Line([(-0.5, 0.1), (0.5, 0.1)])})
    mesh = with_named_parts(drawn, {"regions": {"b": test}}, hp.Problem).mesh
    assert length(mesh, "w") == pytest.approx(1)
    assert areas(mesh)["b"] == pytest.approx(0.09 * PI if "hypot" in test else 2.6)
