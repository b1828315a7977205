"""Every known solution satisfies its own equation and boundary conditions, and has its energy."""

import mpmath
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.integrate import quad

from hpafem import catalogue
from hpafem.base.exceptions import InputError
from hpafem.catalogue.lacunary import lacunary_polynomial

ENTRIES = [catalogue.get(name) for name in catalogue.names()]
KNOWN = [entry.name for entry in ENTRIES if entry.exact]


def sample(field, cells, points):
    return field(cells, points[:, None])[..., 0].T


def gradient(entry, points):
    return np.atleast_2d(entry.gradient(*points.T))


def flux(entry, cells, points):
    diffusion, slope = sample(entry.problem.diffusion, cells, points), gradient(entry, points)
    if len(diffusion) == 3:
        conducted = diffusion[:2] * slope[0] + diffusion[1:] * slope[1]
    else:
        conducted = diffusion * slope
    return conducted + sample(entry.problem.flux_source, cells, points)


def random_points(mesh, simplices, count=400):
    rng = np.random.default_rng(1)
    parts = rng.integers(len(simplices), size=count)
    weights = rng.dirichlet(np.ones(simplices.shape[1]), size=count)
    corners = mesh.points[simplices[parts]]
    return parts, corners[:, 0] + np.einsum("nk,nkd->nd", weights, corners - corners[:, :1])


def derivative(function, points, axis, step=2e-7):
    shift = step * np.eye(points.shape[1])[axis]
    return (function(points + shift) - function(points - shift)) / (2 * step)


@pytest.mark.parametrize("name", KNOWN)
def test_solution_satisfies_the_equation(name):
    entry = catalogue.get(name)
    problem, mesh = entry.problem, entry.problem.mesh
    cells, points = random_points(mesh, mesh.cells)
    if name == "nist-4-sharp":
        points = [0.51, 0.117] + (points - 0.5) / 50
    if name.startswith("layer"):
        points = 1e-6 + points**3
    axes = range(mesh.dimension)
    slopes = [derivative(lambda p: entry.exact(*p.T), points, axis) for axis in axes]
    np.testing.assert_allclose(gradient(entry, points), slopes, rtol=1e-5, atol=1e-7)
    parts = [derivative(lambda p: flux(entry, cells, p), points, axis)[axis] for axis in axes]
    parts.append(-sample(problem.reaction, cells, points)[0] * entry.exact(*points.T))
    parts.append(sample(problem.source, cells, points)[0])
    assert np.all(abs(sum(parts)) <= 1e-5 * np.abs(parts).sum(axis=0) + 1e-6)


@pytest.mark.parametrize("name", KNOWN)
def test_solution_meets_the_boundary_conditions(name):
    entry = catalogue.get(name)
    problem, mesh = entry.problem, entry.problem.mesh
    facets, points = random_points(mesh, mesh.boundary_facets)
    fixed, values = problem.is_dirichlet[facets], entry.exact(*points.T)
    given = sample(problem.dirichlet, facets, points)[0]
    np.testing.assert_allclose(values[fixed], given[fixed], atol=1e-13)

    facets, points, values = facets[~fixed], points[~fixed], values[~fixed]
    if mesh.dimension == 1:
        normal = 2.0 * facets[None] - 1
    else:
        along = np.diff(mesh.points[mesh.boundary_facets[facets]], axis=1)[:, 0].T
        normal = np.array([along[1], -along[0]]) / np.hypot(*along)
    found = (flux(entry, mesh.facet_cells[facets], points) * normal).sum(axis=0)
    found += sample(problem.boundary_reaction, facets, points)[0] * values
    np.testing.assert_allclose(found, sample(problem.boundary_flux, facets, points)[0], atol=1e-12)


def gauss_rule(breaks, order=10):
    nodes, weights = leggauss(order)
    widths = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + widths * (nodes + 1)).ravel(), (widths * weights).ravel()


@pytest.mark.parametrize(
    "name", [entry.name for entry in ENTRIES if entry.problem.mesh.dimension == 1 and entry.energy]
)
def test_energy_in_1d(name):
    entry = catalogue.get(name)
    near = 0.7 ** np.arange(1, 90)
    breaks = [
        np.linspace(0, 1, 401),
        0.5 ** np.arange(300),
        1 - near,
        (1 + near) / 3,
        (1 - near) / 3,
    ]
    x, weights = gauss_rule(np.unique(np.concatenate(breaks)))
    cells, problem = np.zeros(len(x), dtype=int), entry.problem
    density = sample(problem.diffusion, cells, x[:, None])[0] * entry.gradient(x) ** 2
    density += sample(problem.reaction, cells, x[:, None])[0] * entry.exact(x) ** 2
    ends = problem.boundary_reaction.constants[:, 0] @ entry.exact(np.array([0.0, 1.0])) ** 2
    assert weights @ density + ends == pytest.approx(entry.energy, rel=1e-11)


@pytest.mark.parametrize("name", [name for name in KNOWN if name.startswith(("nist-2", "nist-11"))])
def test_energy_of_harmonic_solutions_by_greens_formula(name):
    entry = catalogue.get(name)
    mesh, (t, weights) = entry.problem.mesh, gauss_rule(np.linspace(0, 1, 4))
    energy = 0
    for (start, end), cell in zip(mesh.points[mesh.boundary_facets], mesh.facet_cells):
        points, along = start + t[:, None] * (end - start), end - start
        outflow = [along[1], -along[0]] @ flux(entry, np.full(len(t), cell), points)
        energy += weights @ (outflow * entry.exact(*points.T))
    assert energy == pytest.approx(entry.energy, rel=1e-13)


@pytest.mark.parametrize(
    "name", ["smooth-square", "nist-1", "nist-4-mild", "nist-4-sharp", "nist-9-mild", "nist-9-well"]
)
def test_energy_on_the_unit_square(name):
    entry = catalogue.get(name)
    x, weights = gauss_rule(np.linspace(0, 1, 101))
    energy = weights @ np.square(entry.gradient(x[:, None], x)).sum(axis=0) @ weights
    assert energy == pytest.approx(entry.energy, rel=1e-5 if "sharp" in name else 1e-10)


@pytest.mark.parametrize(
    ("name", "centre", "radius"),
    [("nist-9-steep", (-0.05, -0.05), 0.7), ("nist-9-asymmetric", (1.5, 0.25), 0.92)],
)
def test_energy_of_steep_fronts(name, centre, radius):
    entry = catalogue.get(name)
    offsets = 1e-3 * np.sinh(np.linspace(-8, 8, 41))

    def along_row(y):
        reach = np.sqrt(max(radius**2 - (y - centre[1]) ** 2, 0))
        crossing = centre[0] + np.sign(0.5 - centre[0]) * reach
        x, weights = gauss_rule(np.clip(crossing + offsets, 0, 1))
        return weights @ np.square(entry.gradient(x, y)).sum(axis=0)

    energy = quad(along_row, 0, 1, points=[0.64, 0.648, 0.65, 0.66], epsrel=1e-9)[0]
    assert energy == pytest.approx(entry.energy, rel=1e-7)


def test_energy_of_the_square_by_its_series():
    odd = np.arange(1, 20001, 2.0)
    energy = 1 / 12 - 16 / np.pi**5 * np.sum(np.tanh(odd * np.pi / 2) / odd**5)
    assert catalogue.get("square").energy == pytest.approx(energy, rel=1e-14)


@pytest.mark.parametrize("radius", [0.5, 1e-20, 1e-100])
@pytest.mark.parametrize("direction", [(1, 1e-40), (-0.3, 0.8), (-1, -0.5), (1, -1e-40)])
def test_slit_solution_near_the_tip_and_on_both_sides(radius, direction):
    entry, (x, y) = catalogue.get("nist-2-360"), radius * np.array(direction)
    with mpmath.workdps(60):
        root = 1j * mpmath.sqrt(-mpmath.mpc(x, y))  # cut along the positive axis
        value, slope = float(root.imag), complex(0.5 / root)
    assert entry.exact(x, y) == pytest.approx(value, abs=1e-15 * radius**0.5)
    assert entry.gradient(x, y) == pytest.approx((slope.imag, slope.real), abs=1e-15 / radius**0.5)


@pytest.mark.parametrize("radius", [0.7, 1e-100])
@pytest.mark.parametrize("axis", [(1, 0), (0, 1), (-1, 0), (0, -1)])
def test_kellogg_solution_and_flux_cross_the_interfaces(radius, axis):
    entry, normal = catalogue.get("nist-11"), np.array([-axis[1], axis[0]])
    x, y = radius * (axis + np.outer([1e-30, -1e-30], normal)).T
    flow = np.where(np.sign(x) == np.sign(y), 161.4476387975881, 1) * (
        normal @ entry.gradient(x, y)
    )
    assert flow[0] == pytest.approx(flow[1], rel=1e-11)
    np.testing.assert_allclose(*entry.exact(x, y), rtol=1e-13)


def test_jump_solution_and_flux_are_continuous():
    entry, x = catalogue.get("jump-1d"), 0.3 + np.array([-1e-15, 1e-15])
    np.testing.assert_allclose(*entry.exact(x), rtol=1e-11)
    np.testing.assert_allclose(*entry.gradient(x) * [1, 100], rtol=1e-11)


def test_battery_materials_have_their_areas():
    mesh = catalogue.get("nist-5").problem.mesh
    areas = np.linalg.det(np.diff(mesh.points[mesh.cells], axis=1)) / 2
    found = [areas[mesh.regions[name]].sum() for name in "1234"]
    assert found == pytest.approx([8.4 * 24 - 8 * 22.4, 6.1 * 4.4, 6.1 * 15.2, 0.4 * 20.4])


@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5])
def test_lacunary_polynomial_hides_its_slope_until_the_last_level(levels):
    polynomial = lacunary_polynomial(levels)
    nodes, weights = leggauss(20)
    moments = [
        abs(polynomial((np.arange(count)[:, None] + (nodes + 1) / 2) / count) @ (nodes * weights))
        for count in 2 ** np.arange(levels + 1)
    ]
    assert polynomial.degree() == 2**levels
    assert np.concatenate(moments[:-1]).max() < 1e-13 < 0.1 < moments[-1].max()


def test_unknown_name_lists_the_valid_ones():
    with pytest.raises(InputError, match=r"did you mean 'l-shape'.*nist-12"):
        catalogue.get("L_shape")


def test_an_exact_solution_refuses_the_wrong_number_of_coordinates():
    with pytest.raises(InputError, match="takes x and y"):
        catalogue.get("smooth-square").exact(0.5)
