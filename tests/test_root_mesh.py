"""What a root mesh accepts, how it tidies it, and what it refuses."""

import pickle

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from hpafem.base.exceptions import InputError
from hpafem.mesh import shapes
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.connectivity import label_components
from hpafem.mesh.root import Mesh

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
PLACEMENTS = [(1, 0), (1e-100, 0), (1e100, 0), (1e-3, 1e5)]


def place(points, scale, offset):
    return np.array(points) @ np.array([[0.6, 0.8], [-0.8, 0.6]]) * scale + offset


def areas(mesh):
    return np.linalg.det(np.diff(mesh.points[mesh.cells], axis=1)) / 2


def enclosed_area(mesh, facets=slice(None)):
    return np.linalg.det(mesh.points[mesh.boundary_facets[facets]]).sum() / 2


def length(mesh, name):
    ends = mesh.points[mesh.boundary_facets[mesh.boundaries[name]]]
    return np.linalg.norm(np.diff(ends, axis=1), axis=2).sum()


@pytest.mark.parametrize(("scale", "offset"), PLACEMENTS)
def test_any_orientation_and_unused_points_are_accepted(scale, offset):
    rng = np.random.default_rng(0)
    points = rng.random((200, 2))
    cells = rng.permuted(Delaunay(points).simplices, axis=1) + 1
    mesh = Mesh(place([(9, 9), *points], scale, offset), cells)
    assert len(mesh.points) == 200
    assert np.array_equal(np.sort(mesh.cells), np.sort(cells) - 1)
    assert areas(mesh).min() > 0


@pytest.mark.parametrize(
    ("mesh", "area"),
    [(Mesh.l_shape(), 3), (Mesh.rectangle(1, 8, -1, 1), 14), (Mesh(**shapes.sector(8)), 4)],
)
def test_boundary_has_the_domain_on_its_left(mesh, area):
    assert enclosed_area(mesh) == pytest.approx(area) == areas(mesh).sum()
    named = np.sort(np.concatenate(list(mesh.boundaries.values())))
    assert np.array_equal(named, np.arange(len(mesh.boundary_facets)))


def test_rectangle_names_its_sides():
    mesh = Mesh.rectangle(1, 2, 3, 7)
    for name, axis, value in [("left", 0, 1), ("right", 0, 2), ("bottom", 1, 3), ("top", 1, 7)]:
        assert np.all(mesh.points[mesh.boundary_facets[mesh.boundaries[name]], axis] == value)


@pytest.mark.parametrize(("scale", "offset"), PLACEMENTS)
def test_sides_of_a_slit_keep_their_points(scale, offset):
    slit = shapes.sector(8)
    mesh = Mesh(place(slit["points"], scale, offset), slit["cells"])
    assert (len(mesh.points), len(mesh.boundary_facets)) == (10, 10)


def test_fans_that_touch_are_separated_and_keep_their_names():
    points = [(0, 0), (1, 0), (1, 1), (-1, 0), (-1, -1)]
    mesh = Mesh(points, [(0, 1, 2), (0, 3, 4)], boundaries={"axis": [(0, 1), (3, 0)]})
    assert len(mesh.points) == 6
    assert mesh.cell_components.tolist() == [0, 1]
    assert length(mesh, "axis") == 2


def test_intervals_are_sorted_with_their_names():
    mesh = Mesh([3, 0, 7, 1], [(0, 3), (1, 3)], boundaries={"end": 0}, regions={"long": [0]})
    assert mesh.points[:, 0].tolist() == [0, 1, 3]
    assert mesh.cells.tolist() == [[0, 1], [1, 2]]
    assert (mesh.boundaries["end"].tolist(), mesh.regions["long"].tolist()) == ([1], [1])


def test_a_mesh_is_an_immutable_value():
    points = np.array(SQUARE, dtype=float)
    mesh = Mesh(points, [(0, 1, 2), (0, 2, 3)], regions={"low": lambda x, y: y < x})
    points[0] = 5
    assert mesh.points[0].tolist() == [0, 0]
    assert len({mesh, pickle.loads(pickle.dumps(mesh)), Mesh(mesh.points, mesh.cells)}) == 2
    with pytest.raises(ValueError, match="read-only"):
        mesh.points[0] = 1
    with pytest.raises(AttributeError):
        mesh.cells = None


@pytest.mark.parametrize(("scale", "offset"), PLACEMENTS)
@pytest.mark.parametrize(
    ("extra", "cells", "message"),
    [
        ([(2, 0)], [(0, 1, 2), (0, 1, 4)], "triangle 1 is degenerate"),
        ([], [(0, 1, 1)], "triangle 0 is degenerate"),
        ([], [(0, 1, 2), (2, 1, 0)], "triangle 1 overlaps triangle 0"),
        ([], [(0, 1, 2), (0, 1, 3)], "triangle 1 overlaps triangle 0"),
        ([(0.5, 0.1), (0.9, 0.1), (0.9, 0.5)], [(0, 1, 2), (4, 5, 6)], r"triangle \d overlaps"),
        ([(0.5, -1), (0.6, -1), (0.5, 3)], [(0, 1, 2), (4, 5, 6)], r"triangle \d overlaps"),
        (SQUARE[:3], [(0, 1, 2), (4, 5, 6)], r"triangle \d overlaps"),
        ([(0.3, 0.3)], [(0, 1, 2), (0, 4, 3), (4, 2, 3)], "triangle 0 is non-conforming"),
        ([(0, 0), (1, 1)], [(0, 1, 2), (4, 5, 3)], "merge the duplicate points"),
        ([], [(0, 1, 2), (0, 2, 4)], "triangle 1 has the index 4"),
        ([], [(0, 1, -1)], "triangle 0 has the index -1"),
    ],
)
def test_bad_triangles_are_named(extra, cells, message, scale, offset):
    with pytest.raises(InputError, match=message):
        Mesh(place(SQUARE + extra, scale, offset), cells)


def test_a_fan_that_winds_twice_is_refused():
    angles = np.arange(7) * 4 * np.pi / 7
    points = [(0, 0), *zip(np.cos(angles), np.sin(angles))]
    with pytest.raises(InputError, match="overlaps"):
        Mesh(points, [(0, 1 + k, 1 + (k + 1) % 7) for k in range(7)])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Mesh(SQUARE, [(0, 1, 2, 3)]), "quadrilaterals"),
        (lambda: Mesh(SQUARE, []), "no cells"),
        (lambda: Mesh(SQUARE, [(0, 1, 2.5)]), "integer"),
        (lambda: Mesh([(0, 0), (1,)], [(0, 1)]), "equal length"),
        (lambda: Mesh([(0, 0), (1, 0), (0, np.nan)], [(0, 1, 2)]), "finite.*entry 2"),
        (lambda: Mesh(np.eye(3), [(0, 1, 2)]), "not flat"),
        (lambda: Mesh([0, 1, 2, 3], [(0, 1), (2, 3)]), "0 and 1 share no point"),
        (lambda: Mesh([0, 1, 2], [(0, 2), (1, 2)]), "0 and 1 overlap"),
        (lambda: Mesh(SQUARE, [(0, 1, 2)], boundaries={"a": [(0, 3)]}), "not an edge"),
        (lambda: Mesh(SQUARE, [(0, 1, 2)], boundaries={"a": lambda x, y: x > 9}), "empty"),
        (lambda: Mesh(SQUARE, [(0, 1, 2)], regions={"a": [1]}), "'a': 1 is out of range"),
        (lambda: Mesh(SQUARE, [(0, 1, 2)], regions={"a": [True, False]}), r"mask .* \(1,\)"),
        (lambda: Mesh(SQUARE, [(0, 1, 2)], regions={"a": "x < 1"}), "is text"),
        (lambda: Mesh(SQUARE, [(0, 1, 2)], regions={7: [0], "7": [0]}), "given twice"),
        (lambda: Mesh.interval(1, 0), "increasing"),
        (lambda: Mesh.interval(np.linspace(0, 1, 5)), "one by one"),
        (lambda: Mesh.interval(0, "pi"), "not text"),
        (lambda: Mesh.rectangle(0, 0, 1, 1), "x0 < x1"),
        (lambda: Mesh.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "outline crosses .* itself"),
        (lambda: Mesh.polygon([(0, 0), (1, 0), (2, 0)]), "touches itself"),
        (lambda: Mesh.polygon([(0, 0), (1, 0), (0, 0)]), "three different corners"),
        (lambda: Mesh.polygon(SQUARE, [np.add(SQUARE, 0.5)]), "crosses or touches"),
        (lambda: Mesh.polygon(SQUARE, [np.add(SQUARE, 2)]), "hole1 lies outside"),
        (lambda: Mesh.polygon(SQUARE, [box(0.4), box(0.1)]), "hole2 lies inside hole1"),
        (lambda: Mesh.polygon(SQUARE, box(0.1)), r"hole1 must be a list of \(x, y\)"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def box(radius):
    return 0.5 + radius * (2 * np.array(SQUARE) - 1)


@pytest.mark.parametrize(("scale", "offset"), PLACEMENTS)
def test_polygon_with_a_hole_has_good_angles_and_names(scale, offset):
    outline = place([(0, 0), (0, 1), (9, 1), (9, 0), (0, 0)], scale, offset)
    mesh = Mesh.polygon(outline, [place(box(0.01), scale, offset)])
    found = [length(mesh, name) / scale for name in ("outline", "hole1", "side1", "side2")]
    assert found == pytest.approx([20, 0.08, 1, 9], rel=1e-5)
    corners = mesh.points[mesh.cells] @ [1, 1j]
    sides = np.roll(corners, 1, axis=1) - corners
    assert np.degrees(abs(np.angle(-sides / np.roll(sides, 1, axis=1)))).min() > 24.99


@pytest.mark.parametrize("seed", range(20))
def test_random_polygons_keep_their_area(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(5, 40)
    angles = 2 * np.pi * (np.arange(count) + rng.random(count)) / count
    outline = rng.uniform(0.1, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    area = np.linalg.det(np.stack([outline, np.roll(outline, -1, axis=0)], axis=1)).sum() / 2
    mesh = Mesh.polygon(outline)
    assert areas(mesh).sum() == pytest.approx(area)
    assert enclosed_area(mesh, mesh.boundaries["outline"]) == pytest.approx(area)


def test_box_search_equals_brute_force():
    rng = np.random.default_rng(2)
    first, second = (rng.random((n, 1, 2)) + 0.1 * rng.random((n, 3, 2)) for n in (150, 333))
    meet = (first.min(1)[:, None] <= second.max(1)) & (first.max(1)[:, None] >= second.min(1))
    found = np.concatenate([np.column_stack(pair) for pair in meeting_boxes(first, second)])
    assert sorted(found.tolist()) == np.argwhere(meet.all(axis=2)).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_components_are_those_of_scipy(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 300))
    starts, ends = rng.integers(size, size=(2, seed * size // 15))
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(size, size))
    expected = connected_components(graph, directed=False)[1]
    assert label_components(size, starts, ends).tolist() == expected.tolist()
