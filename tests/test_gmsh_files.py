"""Gmsh files as users save them, and as they get damaged."""

import sys
import warnings
from pathlib import Path

import meshio
import numpy as np
import pytest

import hpafem as hp
from hpafem.base.exceptions import InputError
from hpafem.mesh.readers import gmsh_file
from hpafem.mesh.root import Mesh

MESHES = Path(__file__).parent / "data" / "meshes"
# Written by Gmsh 4.15. In left1-*, physical curve 1 is the left side of the unit square.
SQUARES, DISCS = MESHES / "square", MESHES / "disc"
SAMPLES = sorted(path.name for path in MESHES.glob("*.msh"))
OLD, NEW = ((MESHES / f"named-{version}-asc.msh").read_text() for version in ("2.2", "4.1"))

# A file that leaves no doubt is read in silence.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "part.msh"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Mesh.read(path)

    return read_content


def small_file(points, elements, names=()):
    rows = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    rows += ["$PhysicalNames", str(len(names)), *names, "$EndPhysicalNames"] if names else []
    for section, lines in (("Nodes", points), ("Elements", elements)):
        numbered = [f"{number} {line}" for number, line in enumerate(lines, start=1)]
        rows += [f"${section}", str(len(lines)), *numbered, f"$End{section}"]
    return "\n".join(rows)


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_hold_the_same_holed_square(name, capsys):
    mesh = Mesh.read(MESHES / name)
    area = np.linalg.det(np.diff(mesh.points[mesh.cells], axis=1)).sum() / 2
    assert area == pytest.approx(4 - 0.32 * np.sqrt(2))
    assert len(mesh.points) == 32
    holes = ["5", "6", "7", "8"] if "nogroups" in name else ["hole"]
    facets = mesh.boundary_facets[np.concatenate([mesh.boundaries[hole] for hole in holes])]
    assert np.hypot(*mesh.points[facets[:, 0]].T) == pytest.approx(8 * [0.4])
    assert all(len(cells) == len(mesh.cells) for cells in mesh.regions.values())
    assert capsys.readouterr() == ("", "")


def test_groups_may_overlap_lack_names_or_share_one(read):
    assert {*Mesh.read(MESHES / "overlap-2.2-asc.msh").boundaries} == {"outer", "hole", "bottom"}
    changed = NEW.replace("1 -1 0 1 1 2 2 -3", "1 -1 0 2 1 -7 2 2 -3").replace("domain", "hole")
    mesh = read(changed)
    assert {name: len(part) for name, part in mesh.boundaries.items()} == {
        "outer": 12,
        "7": 3,
        "hole": 8,
    }
    assert list(mesh.regions) == ["hole"]


def test_binary_format_2(tmp_path, read):
    path = tmp_path / "binary.msh"
    meshio.gmsh.write(path, meshio.gmsh.read(MESHES / "named-2.2-asc.msh"), "2.2", binary=True)
    assert Mesh.read(path) == read(OLD)


@pytest.mark.parametrize("text", [OLD, NEW], ids=["2.2", "4.1"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_windows_text_reads_the_same(read, text, encoding):
    assert read(text.replace("\n", "\r\n").encode(encoding)) == read(text)


def test_inner_curves_are_lines_and_lines_alone_make_a_1d_mesh(read):
    points = ["0 0 0", "1 0 0", "1 1 0", "0 1 0", "5 5 5"]
    mesh = read(
        small_file(points, ["1 2 8 1 1 3", "1 2 9 2 1 2", "2 2 1 1 1 2 3", "2 2 2 2 1 3 4"])
    )
    assert (list(mesh.boundaries), list(mesh.regions)) == (["9"], ["1", "2"])
    assert mesh.inner_facets[mesh.lines["8"]].tolist() in ([[0, 2]], [[2, 0]])
    line = read(small_file(["0 0 0", "2 0 0", "1 0 0"], ["1 0 1 3", "1 0 3 2"]))
    assert line.points.tolist() == [[0], [1], [2]]


@pytest.mark.parametrize("name", ["named-2.2-asc.msh", "named-4.1-asc.msh", "named-4.1-bin.msh"])
def test_every_truncation_is_refused(read, name):
    content = (MESHES / name).read_bytes()
    for size in range(0, len(content) - 2, 37):
        with pytest.raises(InputError, match=r"part\.msh: .*(empty|truncated|not a Gmsh)"):
            read(content[:size])


CORNERS = ["0 0 0", "1 0 0", "1 1 0", "0 1 1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\xff", "not a Gmsh mesh"),
        ("Point(1) = {0, 0, 0};", "not a Gmsh mesh"),
        (NEW.replace("4.1 0 8", "4 0 8"), "save as 2.2 or 4.1"),
        (OLD.replace("\n5 0.4 0 0", "\n5 0,4 0 0"), "damaged"),
        (OLD.replace("\n5 0.4 0 0", "\n5.5 0.4 0 0"), "5.5 stands where a whole number"),
        (OLD.replace("\n5 0.4 0 0", "\n4 0.4 0 0"), "node 4 is listed twice"),
        (OLD.replace("$Nodes\n32", "$Nodes\n31"), "more than it announces"),
        (OLD.replace("$Elements\n", "$Elements\n1"), "announces 1.* elements and holds"),
        (OLD + "$Elements\n0\n$EndElements", "several .Elements sections"),
        (small_file(CORNERS, ["200 2 1 1 1 2 3"]), "unknown type 200"),
        (small_file([], ["2 2 1 1 1 2 3"]), "node that is not listed"),
        (OLD.replace("\n5 0.4 0 0", "\n77 0.4 0 0"), "node that is not listed"),
        (small_file(CORNERS, ["3 2 1 1 1 2 3 4"]), "not flat"),
        (small_file(CORNERS, ["4 2 1 1 1 2 3 4"]), "not flat"),
        (small_file(CORNERS, ["2 2 1 1 1 2 4"]), "not flat"),
        (small_file(CORNERS, ["15 2 0 1 1", "2 2 1 1 1 2 2"]), "element 2 is degenerate"),
        (small_file(CORNERS, ["1 2 1 1 1 3"]), "no triangles"),
    ],
    ids=lambda value: value if len(value) < 40 else "file",
)
def test_bad_files_name_their_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "large.msh"
    with pytest.raises(InputError, match="No such file"):
        Mesh.read(path)
    with path.open("wb") as file:
        file.truncate(10**8 + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        Mesh.read(path)


def test_reading_never_touches_the_state_that_threads_share():
    """Two threads that each swap and restore such state can leave it swapped for good."""

    def state():
        return sys.stdout, sys.stderr, id(warnings.filters), *warnings.filters, warnings.showwarning

    paths = [MESHES / name for name in SAMPLES]
    Mesh.read(paths[0])  # imports may add filters
    before, seen, profiler = state(), set(), sys.getprofile()
    sys.setprofile(lambda *event: seen.add(state()))
    try:
        for path in paths:
            Mesh.read(path)
    finally:
        sys.setprofile(profiler)
    assert seen == {before}


@pytest.mark.parametrize("form", ["2.2", "2.2-bin", "4.1"])
def test_partitioned_files_are_refused(form):
    with pytest.raises(InputError, match="is partitioned; save it without"):
        Mesh.read(SQUARES / f"partitioned-{form}.msh")


def test_a_third_tag_of_zero_is_no_partition(read):
    assert list(read(small_file(CORNERS, ["2 3 7 1 0 1 2 3"])).regions) == ["7"]


@pytest.mark.parametrize("path", sorted(SQUARES.glob("left1-*")), ids=lambda path: path.stem)
def test_every_way_of_saving_the_square_keeps_its_groups(path):
    mesh = Mesh.read(path)
    assert (list(mesh.boundaries), list(mesh.regions)) == (["1"], ["20"])
    left = mesh.points[mesh.boundary_facets[mesh.boundaries["1"]]]
    assert not left[..., 0].any()
    assert np.abs(np.diff(left[..., 1])).sum() == pytest.approx(1)
    assert np.linalg.det(np.diff(mesh.points[mesh.cells], axis=1)).sum() == pytest.approx(2)


def test_big_endian_binary(read):
    nodes = np.array([(9, (0, 0, 0)), (4, (2, 0, 0)), (6, (0, 1, 0))], ">i4,>3f8").tobytes()
    elements = np.array([2, 1, 2, 1, 7, 1, 9, 4, 6], ">i4").tobytes()
    mesh = read(
        b"$MeshFormat\n2.2 1 8\n\0\0\0\1\n$EndMeshFormat\n"
        b"$Nodes\n3\n%b\n$EndNodes\n$Elements\n1\n%b\n$EndElements\n" % (nodes, elements)
    )
    assert mesh == Mesh([(0, 0), (2, 0), (0, 1)], [(0, 1, 2)], regions={7: [0]})


@pytest.mark.parametrize(
    "path",
    [*MESHES.glob("named-*"), *DISCS.glob("*.msh"), SQUARES / "quads-4.1.msh"],
    ids=lambda path: path.stem,
)
@pytest.mark.parametrize("rewritten", [None, "ascii", "binary"])
def test_elements_of_any_kind_agree_with_meshio(path, rewritten, tmp_path):
    peer = meshio.gmsh.read(path)
    if rewritten:
        path = tmp_path / "old.msh"
        meshio.gmsh.write(path, peer, "2.2", binary=rewritten == "binary")
    file = gmsh_file.parse(path.read_bytes())
    np.testing.assert_array_equal(file.points, peer.points)
    for dimension in (1, 2):
        ours = [block.nodes for block in file.blocks if block.kind.dimension == dimension]
        theirs = [block.data for block in peer.cells if block.dim == dimension]
        np.testing.assert_array_equal(np.concatenate(ours), np.concatenate(theirs))


@pytest.mark.parametrize("path", sorted(SQUARES.glob("left1-*")), ids=lambda path: path.stem)
def test_a_changed_byte_raises_nothing_but_input_errors(path):
    content, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for position in random.integers(len(content), size=100):
        changed = bytearray(content)
        changed[position] = random.choice(list(b"\0\x7f\xff-9e. \n"))
        try:
            gmsh_file.parse(bytes(changed))
        except InputError:
            refused += 1
    assert refused > 10


def test_a_condition_by_number_reaches_the_physical_curve():
    mesh = Mesh.read(SQUARES / "left1-saveall-topology-2.2-bin.msh")
    assert hp.solve(hp.Problem(mesh, source=1, dirichlet={1: 0}))(1, 0.5) == pytest.approx(0.5)


def test_groups_that_may_have_been_lost_get_a_warning_at_the_caller():
    """This file is the same, byte for byte, as that of the square without any groups."""
    with pytest.warns(UserWarning, match=r"2\.2\.msh: .*own curves.*SaveAll.*4\.1") as caught:
        mesh = Mesh.read(SQUARES / "saveall-2.2.msh")
    assert [warning.filename for warning in caught] == [__file__]
    assert list(mesh.boundaries) == ["1", "2", "3", "4"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("saveall-named-2.2", "such as 'left', but no element is in one.*format 4.1"),
        ("no-surface-group-4.1", "has surfaces, but .* no triangles.*physical group"),
        ("no-surface-group-topology-2.2", "has surfaces, but .* no triangles"),
        ("unmeshed-2.2", "has surfaces, but .* no triangles; mesh in 2D"),
    ],
)
def test_files_that_have_certainly_lost_something_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        Mesh.read(SQUARES / f"{name}.msh")


def test_an_interval_is_doubted_only_where_it_could_be_a_side():
    rod = Mesh.read(MESHES / "interval" / "rod-4.1.msh")
    assert rod.points.tolist() == [[0], [0.5], [1]]
    assert {name: ends.tolist() for name, ends in rod.boundaries.items()} == {"1": [1], "2": [0]}
    with pytest.warns(UserWarning, match="read as an interval.*physical group"):
        assert Mesh.read(MESHES / "interval" / "rod-2.2.msh") == rod
    with pytest.warns(UserWarning, match="read as an interval.*physical group"):
        Mesh.read(SQUARES / "no-surface-group-2.2.msh")


SQUARE, HALVES = ["0 0 0", "1 0 0", "1 1 0", "0 1 0"], ["2 2 9 1 1 2 3", "2 2 9 1 1 3 4"]


@pytest.mark.parametrize(
    ("elements", "names", "message"),
    [
        (["15 2 1 4 4", "1 2 0 1 1 2", *HALVES], [], "geometry's curve 1, not physical point 1"),
        (["1 2 0 1 1 2", *HALVES], ['1 1 "left"'], "geometry's curve 1, not physical curve 1"),
        (["1 2 1 1 1 2", "2 2 0 1 1 2 3"], [], "geometry's surface 1, not physical curve 1"),
        (["1 2 1 1 1 2", "1 2 2 2 2 3", *HALVES], ['1 1 "2"', '1 2 "a"'], "2 will mean the former"),
        (["1 2 1 1 1 2", "1 2 1 5 1 3", *HALVES], [], "part of physical curve '1' lies inside"),
        (["1 2 1 1 1 2", "1 2 1 3 3 4", HALVES[0]], [], "curve '1' belongs to no cell.*surface"),
    ],
)
def test_a_key_that_could_be_mistaken_gets_a_warning(read, elements, names, message):
    with pytest.warns(UserWarning, match=message):
        read(small_file(SQUARE, elements, names))


def test_a_name_that_is_the_number_of_an_unnamed_group_is_refused(read):
    elements = ["1 2 1 1 1 2", "1 2 2 2 2 3", *HALVES]
    with pytest.raises(InputError, match="curve 1 is named like physical curve 2"):
        read(small_file(SQUARE, elements, ['1 1 "2"']))
    assert list(read(small_file(SQUARE, elements, ['1 1 "1"'])).boundaries) == ["1", "2"]
