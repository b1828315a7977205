"""What `mesh.plot()` shows."""

import numpy as np
from curved_meshes import rings
from matplotlib.figure import Figure

import hpafem as hp


def drawn(mesh):
    ax = mesh.plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    return ax, [text.get_text().strip() for text in ax.get_legend().get_texts()]


def test_curved_edges_are_drawn_as_curves():
    ax, labels = drawn(rings([0.5, 1], sectors=8))
    assert labels == ["1", "r0", "r1"]
    (rim,) = (part for part in ax.collections if part.get_label() == "r1")
    points = np.vstack(rim.get_segments())
    assert len(points) > 50
    np.testing.assert_allclose(np.hypot(*points.T), 1)


def test_overlapping_names_all_show():
    square = hp.Mesh.rectangle()
    names = {"all": lambda x, y: x < 2, "_a$": lambda x, y: y == 0, "b": lambda x, y: y == 0}
    ax, labels = drawn(hp.Mesh(square.points, square.cells, boundaries=names))
    assert labels == ["all", r"_a\$ = b"]
    under, over = ax.collections[-2:]
    assert under.get_linewidth()[0] > 2 * over.get_linewidth()[0]


def test_many_holes_share_an_entry():
    holes = [[(k + 0.2, 0.2), (k + 0.8, 0.2), (k + 0.5, 0.8)] for k in range(12)]
    _, labels = drawn(hp.Mesh.polygon([(0, 0), (12, 0), (12, 1), (0, 1)], holes))
    assert {*labels} == {"outline", "hole1 … hole12 (12)", "side1", "side2", "side3", "side4"}


def test_an_interval_names_its_points():
    names = {"boundaries": {"left": [0], "joint": [1]}, "regions": {"rod": [0, 1]}}
    ax, labels = drawn(hp.Mesh([0, 0.3, 1], [(0, 1), (1, 2)], **names))
    assert labels == ["rod"]
    assert {text.get_text(): text.get_position()[0] for text in ax.texts} == {
        "left": 0,
        "joint": 0.3,
    }


def test_many_sides_give_way_to_their_outlines():
    layers = {name: hp.shapes.Rectangle(0, 9, k, k + 1) for k, name in enumerate("abcd")}
    mesh = hp.Mesh.from_shapes(layers, lines={"cut": hp.shapes.Line([(1, 0.5), (2, 0.5)])})
    assert drawn(mesh)[1] == [*"abcd", "cut (line)", "outline of each region"]
