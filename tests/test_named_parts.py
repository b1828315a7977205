"""Regions and boundaries that are given by a test."""

import json
import warnings

import numpy as np
import pytest

import hpafem as hp
from hpafem.cli import main
from hpafem.files.problem_file import read_problem

MATERIALS = """
regions = { soft = "x < 0.5", stiff = "x > 0.5" }
[equation]
diffusion = { soft = 1, stiff = 10 }
[boundary]
dirichlet = { left = 0, right = 1 }
"""


@pytest.fixture
def read(tmp_path):
    def problem(text):
        (tmp_path / "p.toml").write_text(f"[mesh]\n{text}")
        return read_problem(tmp_path / "p.toml").problem

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield problem


@pytest.mark.parametrize("shape", ["rectangle = [0, 1, 0, 1]", "interval = [0, 1]"])
def test_regions_cut_a_built_in_shape(read, shape):
    assert hp.solve(read(shape + MATERIALS)).energy_norm ** 2 == pytest.approx(20 / 11, rel=1e-12)


def test_boundaries_cut_a_built_in_shape(read):
    problem = read("""rectangle = [0, 1, 0, 1]
        boundaries = { contact = "y == 0 and x < 0.6" }
        [boundary]
        dirichlet = { contact = 1, top = 0 }""")
    assert hp.solve(problem, 1e-4)(1, 0) == pytest.approx(0.6225, abs=1e-4)


def test_a_test_with_a_little_slack_names_a_side(read):
    mesh = read('shape = "unit-square"\nboundaries = { floor = "y < 1e-9" }').mesh
    assert len(mesh.cells) == 2 and mesh.boundaries["floor"] == mesh.boundaries["bottom"]


def test_a_loose_test_that_is_valid_only_by_midpoints_warns(read):
    with pytest.warns(UserWarning, match="'floor'.* 2% "):
        read("""shape = "unit-square"
            boundaries = { floor = "y < 0.01" }
            [boundary]
            dirichlet = { floor = 0 }
            neumann = { left = 1 }""")


def test_an_ellipse_warns_however_small(read):
    with pytest.warns(UserWarning, match=r"'a'.* 3\.1e-08% "):
        read('shape = "unit-square"\nregions = { a = "x < 0.5 or hypot(x - .7, 2*y - 1) < 1e-5" }')


def test_own_cells_warn_of_the_share_misassigned():
    square = hp.Mesh.rectangle()
    with pytest.warns(UserWarning, match="'a'.* 50% "):
        hp.Mesh(square.points, square.cells, regions={"a": lambda x, y: x < 0.5})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tests = {"regions": {"a": np.less}, "boundaries": {"b": lambda x, y: np.isclose(y, 0)}}
        hp.Mesh(square.points, square.cells, **tests)


@pytest.mark.filterwarnings("default")
def test_the_command_prints_a_warning_as_one_line(tmp_path, capsys):
    (tmp_path / "p.toml").write_text("""[mesh]
        points = [0, 0.4, 1]
        cells = [[0, 1], [1, 2]]
        regions = { a = "x < 0.5" }
        [equation]
        source = "abs(x - 0.3) < 1e-12" """)
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path), "--no-plots"]) == 0
    printed = capsys.readouterr()
    assert printed.err.startswith("hpafem: warning: mesh: region 'a'") and " 25% " in printed.err
    assert printed.err.count("\n") == 1
    assumptions = json.loads((tmp_path / "summary.json").read_text())["assumptions"]
    assert assumptions and all(f"assumption   {text}\n" in printed.out for text in assumptions)
