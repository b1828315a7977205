"""Problem files: every key, the ways that editors save them, and the mistakes that people make."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpafem.base.exceptions import InputError
from hpafem.files.problem_file import read_problem
from hpafem.mesh.root import Mesh

PLATE = """version = 1
name = "plaque chauffée"
[mesh]
rectangle = [0, 2, 0, 1]
regions = { copper = "x < 1", steel = "x > 1" }
[equation]
source = "x^2"
diffusion = { copper = 400, steel = [[50, 1], [1, 40]] }
[boundary]
dirichlet.left = 3
robin.right = [2, 5]
[exact]
u = "x*y"
gradient = ["y", "x"]
energy = "pi/2"
[solve]
rtol = 1e-4
max_dofs = 1e5
method = "fast"
"""


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "case.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(path)

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        PLATE,
        PLATE.replace("\n", "\r\n"),
        PLATE.replace("\n", "\r"),
        *(PLATE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        PLATE.replace("[mesh]", "[MESH]").replace("source", "Source").replace("fast", "Fast"),
    ],
    ids=range(8),
)
def test_every_key_arrives(read, content):
    case = read(content)
    problem = case.problem
    assert (case.name, case.rtol, case.energy) == ("plaque chauffée", 1e-4, np.pi / 2)
    assert case.settings == {"rtol": 1e-4, "max_dofs": 100_000, "method": "fast"}
    assert (case.exact(2, 3), case.gradient(2, 3)) == (6, (3, 2))
    assert problem.source(np.array([0]), np.array([[[0.5, 0.1]]])) == 0.25
    assert problem.diffusion.constants.tolist() == 2 * [[400, 0, 400]] + 2 * [[50, 1, 40]]
    assert problem.dirichlet.constants[problem.is_dirichlet] == 3
    assert problem.boundary_flux.constants[problem.mesh.boundaries["right"]] == 5


@pytest.mark.parametrize(
    ("lines", "mesh"),
    [
        ('shape = "L_shape"', Mesh.l_shape()),
        ("interval = [0, 0.3, 1]", Mesh.interval(0, 0.3, 1)),
        ("polygon = [[0, 0], [1, 0], [0, 1]]", Mesh.polygon([(0, 0), (1, 0), (0, 1)])),
        (
            "points = [5, 1, 0]\ncells = [[1, 2]]\nboundaries.end = [1]",
            Mesh([0, 1], [(0, 1)], boundaries={"end": [1]}),
        ),
    ],
)
def test_ways_to_give_a_mesh(read, lines, mesh):
    assert read(f"[mesh]\n{lines}").problem.mesh == mesh


def test_mesh_file_is_sought_beside_the_problem(read, tmp_path):
    copy = shutil.copy(Path(__file__).parent / "data/meshes/named-4.1-bin.msh", tmp_path / "a.msh")
    case = read('mesh.file = "a.msh"')
    assert (case.name, case.problem.mesh, case.files[1]) == ("case", Mesh.read(copy), copy)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (PLATE[:60], "not valid TOML"),
        ('{"mesh": 1}', "not valid TOML"),
        (PLATE.encode("cp1252"), "line 2 is not UTF-8"),
        ("#" * 1_000_001, "limit of 1 MB"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("version = 2\nnovelty = 1", "version 2 is unknown"),
        ("source = 1", r"source belongs in \[equation\]"),
        ("version = 1", "exactly one of"),
        ("mesh = 3", "must be a table"),
        ('mesh.file = "none.msh"', r"none\.msh: cannot read"),
        (PLATE.replace("source", "sorce"), "did you mean 'source'.*'diffusion'"),
        (PLATE.replace("source =", "Source = 1\nsource ="), "given twice"),
        (PLATE.replace(".left", ".Left"), "did you mean 'left'.*'top'"),
        (PLATE.replace("0, 2, 0, 1", "0, 2"), r"\[x0, x1, y0, y1\]"),
        (PLATE.replace('"x^2"', "true"), "source must be a real number"),
        (PLATE.replace('["y", "x"]', '"y"'), "2 formula"),
        (PLATE.replace("1e-4", "nan"), "rtol must be a finite number"),
    ],
    ids=range(18),
)
def test_mistakes_get_one_line_that_names_file_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"case\.toml: .*{message}") as caught:
        read(content)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("formula", ["sin(x)", "2*x"])
def test_a_formula_without_quotes_is_explained(read, formula):
    with pytest.raises(InputError, match=r"line 7.*need quotes"):
        read(PLATE.replace('"x^2"', formula))


def test_the_name_of_a_side_needs_no_quotes(read):
    start = "[mesh.regions]\nplate = { rectangle = [0, 1, 0, 1] }\n[boundary]\ndirichlet = "
    bare = read(start + "{ plate.left = 0, plate.right = 1 }").problem
    quoted = read(start + '{ "plate.left" = 0, "plate.right" = 1 }').problem
    assert 0 < bare.is_dirichlet.sum() < len(bare.is_dirichlet)
    assert (bare.is_dirichlet == quoted.is_dirichlet).all()
    with pytest.raises(InputError, match=r"'plate\.left' is given twice"):
        read(start + '{ plate.left = 0, "plate.left" = 1 }')
