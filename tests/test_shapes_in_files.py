"""Problem files say what `Mesh.from_shapes` does."""

from math import pi

import pytest

import hpafem as hp
from hpafem.base.exceptions import InputError
from hpafem.files.problem_file import read_problem
from hpafem.shapes import Arc, Circle, Curve, Ellipse, Line, Polygon, Rectangle

# ISO 10211, case 2, in metres.
ROOF = """[mesh.regions]
insulation = { rectangle = [0, 0.5, 0, 0.0475] }
concrete = { rectangle = [0, 0.5, 0.0415, 0.0475] }
wood = { rectangle = [0, 0.015, 0.0365, 0.0415] }
aluminium = [{ rectangle = [0, 0.5, 0, 0.0015] }, { rectangle = [0, 0.0015, 0, 0.0365] },
             { rectangle = [0, 0.015, 0.035, 0.0365] }]
[equation]
diffusion = { insulation = 0.029, concrete = 1.15, wood = 0.12, aluminium = 230 }
[boundary]
robin = { "concrete.top" = ["1/0.06", 0], "insulation.bottom" = ["1/0.11", "20/0.11"] }
"""
DISC = "[mesh]\nregions.disc = { circle = [0, 0, 1] }\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "case.toml").write_text(content)
        return read_problem(tmp_path / "case.toml").problem

    return read_content


def test_every_shape_arrives_in_order(read):
    problem = read("""[mesh]
        regions.z = { rectangle = [-4, 4, -3, 3] }
        regions.a = [{ Circle = [-2, 1, 1] }, { ellipse = [2, 1, 1, 0.5, "pi/6"] }]
        holes.wedge = { polygon = [[0, -2], [1, -2], { arc = [0.8, "-7/5"] }, [0, -1]] }
        holes.egg = { curve = ["cos(t)/2 - 2", "sin(t)/3 - 2"] }
        lines.strip = { line = [[2, -2], [3, -2]] }
        lines.bow = { curve = ["t/2", "1 + t^2/4", -1, 1] }""")
    assert problem.mesh == hp.Mesh.from_shapes(
        {"z": Rectangle(-4, 4, -3, 3), "a": [Circle((-2, 1), 1), Ellipse((2, 1), 1, 0.5, pi / 6)]},
        holes={
            "wedge": Polygon([(0, -2), (1, -2), Arc(0.8, -1.4), (0, -1)]),
            "egg": Curve("cos(t)/2 - 2", "sin(t)/3 - 2"),
        },
        lines={"strip": Line([(2, -2), (3, -2)]), "bow": Curve("t/2", "1 + t^2/4", (-1, 1))},
    )


def test_the_roof_has_the_temperatures_of_the_standard(read):
    u = hp.solve(read(ROOF), rtol=1e-3)
    found = u([0, 0.5, 0.015, 0.015, 0, 0.5], [0.0475, 0.0475, 0.0415, 0.0365, 0, 0])
    assert found == pytest.approx([7.1, 0.8, 6.3, 16.3, 16.8, 18.3], abs=0.1)


def test_a_polygon_takes_arcs(read):
    mesh = read("mesh.polygon = [[0, 0], [1, 0], { arc = [0.8, 0.6] }, [0, 1]]").mesh
    assert mesh == hp.Mesh.polygon([(0, 0), (1, 0), Arc(0.8, 0.6), (0, 1)])


def test_inner_points_keep_the_regions_of_an_interval(read):
    mesh = read("""[mesh]
        interval = [0, 0.5, 1]
        regions.tip = "x > 0.9"
        lines = { probe = { point = "1/4" }, joint = "x == 0.5" }""").mesh
    x = mesh.points[:, 0]
    lines = {name: x[k].item() for name, k in mesh.named_parts()["lines"].items()}
    assert lines == {"probe": 0.25, "joint": 0.5}
    assert x[mesh.cells[mesh.regions["1"]]].tolist() == [[0, 0.25], [0.25, 0.5]]


@pytest.mark.filterwarnings("ignore:.*divides cells")
def test_a_region_by_a_test_keeps_the_lines(read):
    mesh = read("""[mesh]
        regions = { plate = { rectangle = [0, 1, 0, 1] }, part = "x < 0.43" }
        lines.strip = { line = [[0.2, 0.5], [0.8, 0.5]] }""").mesh
    ends = mesh.points[mesh.named_parts()["lines"]["strip"], 0]
    assert abs(ends[:, 1] - ends[:, 0]).sum() == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DISC.replace("circle", "circel"), "'disc'.*did you mean 'circle'"),
        (DISC.replace("0, 0, 1", "[0, 0], 1"), r"'disc': circle must be \[x, y, radius\]"),
        (DISC.replace("1]", "-1]"), "'disc': Circle: radius must be a positive"),
        (DISC.replace("1]", "true]"), "True is not a number"),
        (DISC + "holes.a = [0, 0, 1]", "'a': a shape is a table"),
        (DISC + "rectangle = [0, 1, 0, 1]", "give the domain as the first region"),
        ("mesh.interval = [0, 1]\nmesh.lines.a = 0.5", "point = 0.5"),
        ("mesh.interval = [0, 1]\nmesh.lines.a.point = 1", "0 < x < 1"),
    ],
)
def test_mistakes_name_the_shape(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
