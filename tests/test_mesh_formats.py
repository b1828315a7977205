"""Curved cells, quadrilaterals, and the formats other than Gmsh's."""

import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from pytest import approx

import hpafem as hp
from hpafem.base.exceptions import InputError
from hpafem.files.problem_file import read_problem
from hpafem.mesh.readers import meshio_process

MESHES = Path(__file__).parent / "data" / "meshes"
SQUARE = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read_content(name, content):
        (tmp_path / name).write_text(content)
        return hp.Mesh.read(tmp_path / name)

    return read_content


def area(mesh):
    """By Green's formula, from polygons on the boundary and Richardson's extrapolation."""
    curves = mesh.bends.trace(mesh.points, mesh.boundary_facets, np.linspace(-1, 1, 401))
    fine, coarse = (
        (c[:, :-1, 0] * c[:, 1:, 1] - c[:, 1:, 0] * c[:, :-1, 1]).sum() / 2
        for c in (curves, curves[:, ::2])
    )
    return (4 * fine - coarse) / 3


def midpoints(mesh, name, kind="boundaries"):
    return sorted(mesh.points[mesh.named_parts()[kind][name]].mean(axis=1).tolist())


@pytest.mark.parametrize(("order", "error"), [(2, 1e-3), (4, 1e-6)])
def test_curved_discs(order, error):
    path = MESHES / "disc" / f"disc-order{order}-4.1.msh"
    mesh = hp.Mesh.read(path)
    assert len(mesh.bends) == len(mesh.boundaries["rim"]) == 9
    assert area(mesh) == approx(np.pi, rel=error)
    assert hp.solve(hp.Problem(mesh, source=4), rtol=1e-6)(0.3, 0.4) == approx(0.75, abs=error)
    assert hp.Mesh.read(meshio.gmsh.read(path)) == mesh


def test_gmsh_quadrilaterals_keep_their_groups():
    mesh = hp.Mesh.read(MESHES / "square" / "quads-4.1.msh")
    assert len(mesh.regions["20"]) == len(mesh.cells)
    assert hp.solve(hp.Problem(mesh, source=1, dirichlet={1: 0}))(1, 0.5) == approx(0.5)


@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize("sense", [1, -1])
def test_a_dart_is_split_at_its_notch(turn, sense):
    corners = np.roll(np.arange(4), turn)[::sense]
    mesh = hp.Mesh.read(meshio.Mesh([(0, 0), (4, 0), (1, 1), (0, 4)], {"quad": [corners]}))
    assert area(mesh) == approx(4)


def bent_strip(order, thickness):
    """A Lagrange quadrilateral in VTK's order, between two parabolas."""
    t = np.linspace(0, 1, order + 1)[1:-1]
    places = [*SQUARE, *((s, 0) for s in t), *((1, s) for s in t), *((s, 1) for s in t)]
    s, t = np.array([*places, *((0, s) for s in t), *((a, b) for b in t for a in t)]).T
    points = np.column_stack([s, thickness * t + s * (1 - s)])
    return meshio.Mesh(points, {"VTK_LAGRANGE_QUADRILATERAL": [np.arange(len(s))]})


@pytest.mark.parametrize(("order", "thickness", "curved"), [(2, 0.01, 3), (3, 0.01, 3), (4, 3, 2)])
def test_a_diagonal_is_curved_only_where_needed(order, thickness, curved):
    mesh = hp.Mesh.read(bent_strip(order, thickness))
    assert (len(mesh.bends), area(mesh)) == (curved, approx(thickness))
    u = hp.solve(hp.Problem(mesh, dirichlet="x*y"), rtol=1e-6)
    assert u(0.5, 0.255) == approx(0.5 * 0.255, abs=1e-5)


@pytest.mark.parametrize("form", ["%.6g", "%.9e", "%.5f", "%.16g", "single", "single %.9g"])
@pytest.mark.parametrize("shift", [0, 30])
def test_rounded_midpoints_make_no_curve_but_a_slight_bulge_does(form, shift):
    for corners in np.random.default_rng(0).uniform(-0.2, 0.2, (10, 3, 2)) + SQUARE[:3] + shift:
        for bulge in (0, 5e-4):
            points = np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
            points[3, 1] += bulge
            if "single" in form:
                points = points.astype(np.float32)
            if "%" in form:
                points = np.char.mod(form.split()[-1], points).astype(float)
            mesh = hp.Mesh.read(meshio.Mesh(points, {"triangle6": [range(6)]}))
            assert len(mesh.bends) == bool(bulge)


def test_short_coordinates_are_exact_and_quarter_points_straight():
    points = np.array([(0, 0), (1, 0), (0, 1), (0.25, 0), (0.6, 0.5), (0, 0.25)]) + 1000
    mesh = hp.Mesh.read(meshio.Mesh(points, {"triangle6": [range(6)]}))
    assert (len(mesh.bends), area(mesh)) == (1, approx(0.5 + 0.2 / 3))


ABAQUS = """*Heading
*Part, name=P
*Node
10, 0., 0.
20, 1., 0.
30, 1., 1.
40, 0., 1.
50, 2., 0.
1, .5, 0.
2, 1., .5
3, .5, 1.15
4, 0., .5
5, 1.5, 0.
6, 1.5, .5
*Element, type=DC2D8
7, 10, 20, 30, 40,
1, 2, 3, 4
*ELEMENT, TYPE=DC2D6,
 ELSET=Tip
9, 20, 50, 30, 5, 6, 2
*Elset, elset=Set-1, generate
7, 8, 1
*End Part
*Assembly, name=A
*Instance, name=P-1, part=P
0., 1., 0.
*End Instance
*Nset, nset=Set-1, instance=P-1
10, 1, 20, 5, 50
*Nset, nset=joint, instance=P-1
20, 2, 30
*Surface, type=ELEMENT, name=slope
P-1.TIP, S2
*End Assembly
"""


def test_abaqus_sets_and_surfaces(read):
    mesh = read("a.inp", ABAQUS)
    assert area(mesh) == approx(1.6)
    assert {k: v.tolist() for k, v in mesh.regions.items()} == {"Tip": [2], "P-1.Set-1": [0, 1]}
    assert midpoints(mesh, "Set-1") == [[0.5, 1], [1.5, 1]]
    assert midpoints(mesh, "slope") == [[1.5, 1.5]]
    assert midpoints(mesh, "joint", "lines") == [[1, 1.5]]
    assert read("main.inp", "*INCLUDE, INPUT=a.inp") == mesh
    with pytest.warns(UserWarning, match="axisymmetric"):
        read("b.inp", ABAQUS.replace("DC2D", "DCAX"))


MEDIT = """MeshVersionFormatted 1
Dimension
2
# The first side bulges.
Vertices 6
0 0 0  1 0 0  0 1 0  0.5 -0.15 0  0.5 0.5 0  0 0.5 0
EdgesP2 1
1 2 4 7
TrianglesP2
1
1 2 3 4 5 6 3
End
"""


def test_medit_of_second_order(read):
    mesh = read("a.mesh", MEDIT)
    assert (area(mesh), list(mesh.regions)) == (approx(0.6, rel=1e-12), ["3"])
    assert midpoints(mesh, "7") == [[0.5, 0]]


def halves(**names):
    cells = [("line", [(0, 1), (0, 2)]), ("triangle", [(0, 1, 2), (0, 2, 3)])]
    return meshio.Mesh(np.pad(SQUARE, [(0, 0), (0, 1)]), cells, **names)


@pytest.mark.parametrize("suffix", [".vtk", ".vtu", ".mesh", ".meshb"])
def test_numbers_on_cells_are_names(suffix, tmp_path, capfd):
    halves(cell_data={"tag": [[5, 6], [1, 2]]}).write(path := tmp_path / f"a{suffix}")
    capfd.readouterr()
    names = {"boundaries": {5: [(0, 1)], 6: [(0, 2)]}, "regions": {1: [0], 2: [1]}}
    assert hp.Mesh.read(path) == hp.Mesh(SQUARE, [(0, 1, 2), (0, 2, 3)], **names)
    assert capfd.readouterr() == ("", "")


def test_sets_are_names(tmp_path):
    sets = {"floor": [[0], []], "seam": [[1], []], "lower": [[], [0]]}
    mesh = hp.Mesh.read(halves(cell_sets=sets, point_sets={"walls": [0, 3, 2]}))
    assert midpoints(mesh, "walls") == [[0, 0.5], [0.5, 1]]
    assert (list(mesh.lines), mesh.regions["lower"].tolist()) == (["seam"], [0])
    halves(cell_sets={k: [np.array(p, int) for p in v] for k, v in sets.items()}).write(
        tmp_path / "a.vtu"
    )
    assert hp.Mesh.read(tmp_path / "a.vtu") == hp.Mesh.read(halves(cell_sets=sets))


def test_inner_points_of_an_interval_are_lines():
    cells = [("line3", [(0, 1, 3), (1, 2, 4)]), ("vertex", [(1,)])]
    points = [(0, 0), (1, 0), (3, 0), (0.5, 0), (2, 0)]
    mesh = hp.Mesh.read(meshio.Mesh(points, cells, cell_sets={"joint": [[], [0]]}))
    assert midpoints(mesh, "joint", "lines") == [[1]]


VTU = """<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>
<Piece NumberOfPoints="4" NumberOfCells="2"><Points>
<DataArray type="Float64" NumberOfComponents="3">0 0 0 1 0 0 1 1 0 0 1 0</DataArray></Points><Cells>
<DataArray type="Int32" Name="connectivity">0 1 2 0 2 3</DataArray>
<DataArray type="Int32" Name="offsets">3 6</DataArray>
<DataArray type="Int32" Name="types">5 6</DataArray></Cells></Piece></UnstructuredGrid></VTKFile>"""
STL = "solid\nfacet normal 0 0 1\nouter loop\n%bendloop\nendfacet\nendsolid\n".replace(
    "%b", "vertex 0 0 0\nvertex 1 0 0\nvertex 0 1 1\n"
)
BAD = [
    ("a.msh", "3 1 3\n0 0 1\n1 0 1\n", "FreeFEM mesh.*savemesh"),
    ("a.mesh", "MFEM mesh v1.0\n", "MFEM mesh.*PrintVTK"),
    ("a.step", "ISO-10303-21;", "CAD model.*gmsh -2 a.step"),
    ("a.stl", STL, "STL surface in 3D"),
    ("a.vtu", VTU, "would leave out some cells"),
    ("a.vtu", VTU[:200], "truncated, damaged"),
    ("a.mesh", MEDIT[:-10], "Trianglesp2 must hold"),
    ("a.mesh", MEDIT.replace("End", "Tetrahedra 1 1 2 3 4 0"), "3D elements"),
    ("a.mesh", MEDIT.replace("-0.15", "0.6"), "a.mesh: triangle 1, near .* is inverted"),
    ("a.inp", ABAQUS.replace("1.5, 0.", "1.5, 0.8"), "a.inp: element 9, near .* is inverted"),
    ("a.inp", ABAQUS.replace("1.15", "-0.5"), "a.inp: element 7, near .* is inverted"),
    ("a.inp", ABAQUS.replace("DC2D8", "C3D8R"), "line 15: .*3D elements"),
    ("a.inp", ABAQUS.replace("9, 20, 50", "9, 20, 51"), "element 9 uses a node that is not"),
    ("a.inp", ABAQUS + "*Instance, name=Q, part=P", "several instances"),
    ("a.inp", "*Include, input=a.inp", "more than 100 files"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD, ids=[case[2] for case in BAD])
def test_bad_files_name_their_cause_and_print_nothing(read, name, content, message, capfd):
    streams = sys.stdout, sys.stderr
    with pytest.raises(InputError, match=message):
        read(name, content)
    assert capfd.readouterr() == ("", "")
    assert (sys.stdout, sys.stderr) == streams


def test_a_reader_that_does_not_return_is_stopped(read, monkeypatch):
    monkeypatch.setattr(meshio_process, "_SECONDS", 0.01)
    with pytest.raises(InputError, match="did not finish"):
        read("a.vtu", VTU)


@pytest.mark.parametrize(("content", "name"), [(ABAQUS, "Abaqus"), (BAD[0][1], "FreeFEM")])
def test_a_mesh_is_not_taken_for_a_problem(content, name, tmp_path):
    (tmp_path / "part.txt").write_text(content)
    with pytest.raises(InputError, match=rf"is a mesh .*{name}.*\[mesh\] file"):
        read_problem(tmp_path / "part.txt")
