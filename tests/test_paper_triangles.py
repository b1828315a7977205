"""The paper's section 5: its method on polygons, and its parts against their definitions."""

from collections import Counter

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.polynomial import polynomial as monomial
from scipy.spatial import Delaunay

import hpafem as hp
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.forest import Forest
from hpafem.bisection.labelling import is_matching, longest_edge_labelling, matching_labelling
from hpafem.bisection.matching import FREE, complete_matching
from hpafem.bisection.partition import Partition

L_SHAPE_ENERGY = 0.21407580268653
RTOL = 2e-3
SKEWED = hp.Mesh([(0, 0), (2, 0.3), (1.7, 1.4), (-0.2, 1.1)], [(0, 1, 2), (0, 2, 3)])
LINE, LINE_WEIGHTS = (legendre.leggauss(12) + np.array([[1], [0]])) / 2


def source(x, y):
    return np.exp(x) * np.cos(3 * y)


def quadrature(corners):
    """Points (2, q) and weights on a triangle, by the Duffy map."""
    s, t = (axis.ravel() for axis in np.meshgrid(LINE, LINE))
    sides = corners[1:] - corners[0]
    points = corners[0] + np.column_stack([s, (1 - s) * t]) @ sides
    return points.T, np.outer(LINE_WEIGHTS, LINE_WEIGHTS).ravel() * (1 - s) * abs(
        np.linalg.det(sides)
    )


class Monomials:
    """Polynomials of a degree about a triangle's centre, with their derivatives."""

    def __init__(self, corners, degree):
        self.centre = corners.mean(axis=0)[:, None]
        powers = np.argwhere(np.add.outer(*[np.arange(degree + 1)] * 2) <= degree)
        self.coefficients = np.zeros((degree + 1, degree + 1, len(powers)))
        self.coefficients[*powers.T, np.arange(len(powers))] = 1

    def __call__(self, points, dx=0, dy=0):
        derived = monomial.polyder(monomial.polyder(self.coefficients, dx, axis=0), dy, axis=1)
        return monomial.polyval2d(*(points - self.centre), derived).T


def least_squares(columns, values, weights):
    """The best coefficients and the squared distance."""
    root = np.sqrt(weights)
    best = np.linalg.lstsq(columns * root[:, None], values * root)[0]
    return best, weights @ (columns @ best - values) ** 2


def random_partition(forest, seed, rounds=3, top=5):
    rng, partition = np.random.default_rng(seed), Partition.uniform(forest, 1)
    for _ in range(rounds):
        partition = partition.bisected(rng.random(len(partition)) < 0.5)
    return partition.with_degrees(rng.integers(1, top + 1, len(partition)))


def is_conforming(partition):
    """Whether the edges that only one triangle has add up to the mesh's perimeter."""
    ends = partition.forest.corners[partition.nodes][:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2, 2)
    uses = Counter(tuple(sorted(map(tuple, edge.round(12)))) for edge in ends)
    mesh = partition.forest.mesh
    perimeter = np.linalg.norm(np.diff(mesh.points[mesh.boundary_facets], axis=1), axis=2).sum()
    single = [np.hypot(*np.subtract(*edge)) for edge, count in uses.items() if count == 1]
    return np.isclose(sum(single), perimeter, rtol=1e-9)


@pytest.fixture(scope="module")
def l_shape():
    return hp.solve(hp.Problem(hp.Mesh.l_shape(), 1), RTOL, method="paper")


def test_the_l_shape_has_the_reference_energy_within_the_bound(l_shape):
    error = np.sqrt(L_SHAPE_ENERGY - l_shape.energy_norm**2)
    assert l_shape.error_bound / 2 <= error <= l_shape.error_bound <= RTOL * l_shape.energy_norm
    history = l_shape.history
    assert (np.sqrt(L_SHAPE_ENERGY - history["energy_norm"] ** 2) <= history["epsilon"]).all()


@pytest.mark.parametrize(
    ("scale", "shift", "diffusion"), [(1e-3, (0.4, -7), 1), (250, (1e4, 3e3), 9)]
)
def test_a_similar_domain_gives_the_same_relative_accuracy(l_shape, scale, shift, diffusion):
    mesh, cos, sin = hp.Mesh.l_shape(), np.cos(0.7), np.sin(0.7)
    moved = hp.Mesh(scale * mesh.points @ [[cos, sin], [-sin, cos]] + shift, mesh.cells)
    u = hp.solve(hp.Problem(moved, 1, diffusion=diffusion), RTOL, method="paper")
    unit = scale**2 / np.sqrt(diffusion)
    error = np.sqrt(L_SHAPE_ENERGY - (u.energy_norm / unit) ** 2)
    assert error <= u.error_bound / unit <= RTOL * u.energy_norm / unit
    # Rounding breaks the ties of the symmetric domain in another way.
    assert u.error_bound / unit == pytest.approx(l_shape.error_bound, rel=0.25)
    assert u.ndofs == pytest.approx(l_shape.ndofs, rel=0.25)


def delaunay(count):
    inner = np.random.default_rng(count).uniform(0.02, 0.98, (count, 2))
    points = np.vstack([inner, [(0, 0), (1, 0), (1, 1), (0, 1)]])
    return hp.Mesh(points, Delaunay(points).simplices)


def star(tips):
    angles, radii = np.arange(2 * tips) * np.pi / tips, np.tile([1, 0.45], tips)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


MESHES = {
    "one triangle": lambda: hp.Mesh([(0, 0), (1, 0), (0.2, 0.7)], [(0, 1, 2)]),
    "skewed": lambda: SKEWED,
    "star": lambda: hp.Mesh.polygon(star(7)),
    "holed": lambda: hp.Mesh.polygon(3 * star(3), holes=[star(5) / 2]),
    "few random points": lambda: delaunay(5),
    "many random points": lambda: delaunay(400),
}


@pytest.mark.parametrize("name", MESHES)
def test_any_mesh_gets_matching_newest_vertices(name):
    mesh = MESHES[name]()
    cells = matching_labelling(mesh)
    assert (np.sort(cells) == np.sort(mesh.cells)).all()
    uses = Counter(
        frozenset(edge) for edge in cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2).tolist()
    )
    chosen = Counter(frozenset(cell[1:]) for cell in cells.tolist())
    assert all(count == uses[edge] for edge, count in chosen.items())
    assert all(is_conforming(Partition.uniform(Forest(mesh, cells), 1, n)) for n in (1, 3))


def test_a_large_mesh_gets_matching_newest_vertices_and_prefers_long_edges():
    mesh = delaunay(5000)
    cells = matching_labelling(mesh)
    assert is_matching(cells)
    # A choice blind to length would keep a third of the longest edges.
    assert (cells == longest_edge_labelling(mesh)).all(axis=1).mean() > 0.4


def test_an_unstructured_square_has_the_energy_of_the_fourier_series():
    u = hp.solve(hp.Problem(delaunay(2), 1), 0.05, method="paper")
    error = np.sqrt(0.0351442537387884289 - u.energy_norm**2)
    assert error <= u.error_bound <= 0.05 * u.energy_norm


@pytest.mark.parametrize("seed", range(3))
def test_the_closure_is_the_least_conforming_refinement_with_the_least_smooth_degrees(seed):
    setting = paper_setting(hp.Problem(delaunay(3), 1), 1e-2)
    forest = setting.data.forest
    partition = random_partition(forest, seed, rounds=4, top=12)
    closed = setting.closure(partition)
    assert is_conforming(closed) and not is_conforming(partition)

    given, inherited, cut = dict(zip(partition.nodes, partition.degrees)), [], set()
    for node in closed.nodes:
        while node not in given:
            node = forest.parent[node]
            cut.add(node)
        inherited.append(given[node])
    # Every bisection is forced: they arise, one from another, by hanging nodes alone.
    vertices = {tuple(point) for point in forest.corners[partition.nodes].round(12).reshape(-1, 2)}
    while cut:
        corners = {node: forest.corners[node] for node in cut}
        middles = {
            node: ((c[[1, 2, 0]] + c[[2, 0, 1]]) / 2).round(12) for node, c in corners.items()
        }
        forced = {node for node in cut if vertices & set(map(tuple, middles[node]))}
        assert forced
        vertices |= {tuple(middles[node][0]) for node in forced}
        cut -= forced

    labels = forest.vertices[closed.nodes]
    touching = (labels[:, None, :, None] == labels[None, :, None, :]).any(axis=(2, 3))
    needed = np.ceil((touching * closed.degrees).max(axis=1) / 2)
    assert (closed.degrees == np.maximum(inherited, needed)).all()


def test_refine_makes_the_four_grandchildren_of_a_marked_triangle():
    setting = paper_setting(hp.Problem(SKEWED, 1), 1e-2)
    forest = setting.data.forest
    partition = setting.closure(random_partition(forest, 0))
    marked = np.arange(len(partition)) % 4 == 0
    refined = setting.refine(partition, marked, partition)
    degrees = dict(zip(refined.nodes, refined.degrees))
    assert is_conforming(refined)
    found = [degrees[node] for node in forest.uniform(partition.nodes[marked], 2)]
    assert found == np.repeat(partition.degrees[marked], 4).tolist()


def test_the_error_functional_is_that_of_the_paper():
    method = PaperMethod(paper_setting(hp.Problem(SKEWED, source), 1e-8), Parameters())
    forest = method.setting.data.forest
    fine = Partition.uniform(forest, 5, 2)
    w = HpFunction(fine, np.random.default_rng(0).standard_normal((len(fine), 21)))
    functional = method.functional(w.gradient)
    assert functional.degrees(np.arange(1, 11)).tolist() == [1, 1, 2, 2, 2, 3, 3, 3, 3, 4]

    for node in (
        forest.roots[0],
        forest.uniform(forest.roots, 1)[3],
        forest.split(fine.nodes)[2, 0],
    ):
        rules = [quadrature(forest.corners[piece]) for piece in forest.uniform(np.array([node]), 2)]
        points, weights = (np.hstack(part) for part in zip(*rules))
        slopes = w.evaluate(points.T, gradient=True).T.ravel()
        for p in range(1, 5):
            trial = Monomials(forest.corners[node], p)
            gradients = np.vstack([trial(points, dx=1), trial(points, dy=1)])
            broken = least_squares(gradients, slopes, np.tile(weights, 2))[1]
            lower = Monomials(forest.corners[node], p - 1)(points)
            oscillation = weights.sum() / p**2 * least_squares(lower, source(*points), weights)[1]
            found = functional.errors(np.array([node]))[0, p - 1]
            assert found == pytest.approx(broken + oscillation / method.delta, rel=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_the_estimator_equals_an_independent_quadrature(seed):
    setting = paper_setting(hp.Problem(SKEWED, source), 1e-8)
    forest = setting.data.forest
    partition = random_partition(forest, seed, rounds=4).closed()
    iterate = Iterate(setting.projected(partition), partition, setting.estimator)

    expected, sides = np.zeros(len(partition)), {}
    for k, (corners, p) in enumerate(zip(forest.corners[partition.nodes], partition.degrees)):
        points, weights = quadrature(corners)
        trial, lower = Monomials(corners, p), Monomials(corners, p - 1)(points)
        w = least_squares(trial(points), iterate.function.evaluate(points.T)[:, 0], weights)[0]
        f = lower @ least_squares(lower, source(*points), weights)[0]
        residual = f + (trial(points, dx=2) + trial(points, dy=2)) @ w
        expected[k] = weights.sum() / p**2 * (weights @ residual**2)
        for ends in corners[[[0, 1], [1, 2], [2, 0]]]:
            start, stop = edge = tuple(sorted(map(tuple, ends.round(13))))
            along = np.subtract(stop, start)
            points = (start + LINE[:, None] * along).T
            # |e| times the normal derivative.
            flux = (along[1] * trial(points, dx=1) - along[0] * trial(points, dy=1)) @ w
            sides.setdefault(edge, []).append((k, flux))
    for pair in sides.values():
        if len(pair) == 2:
            both, (first, second) = (list(part) for part in zip(*pair))
            expected[both] += (
                LINE_WEIGHTS @ (first - second) ** 2 / (2 * partition.degrees[both].min())
            )
    np.testing.assert_allclose(iterate.indicators, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "need"),
    [
        ({"diffusion": "1 + x"}, "constant scalar diffusion"),
        ({"diffusion": [[2, 0], [0, 1]]}, "constant scalar diffusion"),
        ({"reaction": 1}, "no reaction"),
        ({"flux_source": ("x", "y")}, "no flux_source"),
        ({"dirichlet": 1}, "u = 0 on the whole boundary"),
    ],
)
def test_problems_outside_section_5_are_refused(data, need):
    with pytest.raises(hp.InputError, match=need):
        hp.solve(hp.Problem(hp.Mesh.rectangle(), 1, **data), 0.1, method="paper")


def test_a_zero_source_gives_the_zero_solution():
    u = hp.solve(hp.Problem(hp.Mesh.l_shape(), 0), 1e-6, method="paper")
    assert u.error_bound == u.energy_norm == u(-0.5, 0.5) == 0


def test_blossoms_complete_any_graph_that_hides_a_perfect_matching():
    rng = np.random.default_rng(0)
    for _ in range(300):
        edges = {frozenset(pair) for pair in rng.permutation(30).reshape(-1, 2).tolist()}
        extra = [pair for pair in rng.integers(30, size=(25, 2)).tolist() if len(set(pair)) == 2]
        edges |= set(map(frozenset, extra))
        mate = [FREE] * 30
        for a, b in extra:
            if mate[a] == mate[b] == FREE:
                mate[a], mate[b] = b, a
        neighbours = [[b for b in range(30) if frozenset((a, b)) in edges] for a in range(30)]
        complete_matching(neighbours, mate, [False] * 30)
        assert all(mate[b] == a and b in neighbours[a] for a, b in enumerate(mate))
