"""The `hpafem` command and the examples, as a user runs them."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import hpafem as hp
from hpafem import catalogue
from hpafem.cli import main
from hpafem.commands import results

EXAMPLES = Path(__file__).parents[1] / "examples"
SQUARE = "[mesh]\nrectangle = [0, 1, 0, 1]\n"
GOOD = '[mesh]\ninterval = [0, 1]\n[equation]\nsource = "pi^2*sin(pi*x)"\n'
GMSH = (
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 {z}\n4 0 1 0\n"
    "$EndNodes\n$Elements\n{elements}\n$EndElements\n"
)
MESH_FILES = {
    "bent.msh": GMSH.format(z=1, elements="2\n1 2 0 1 2 3\n2 2 0 1 3 4"),
    "quads.msh": GMSH.format(z=0, elements="1\n1 3 0 1 2 4 3"),
    "cut.msh": GMSH[:60],
    "empty.msh": "",
    "part.stl": "solid part\n",
}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve_file(content, *options):
    Path("case.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return main(["solve", "case.toml", "--no-plots", *options])


def written():
    return {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


def test_a_catalogue_problem_in_a_process_of_its_own():
    command = [sys.executable, "-m", "hpafem", "solve", "L-Shape", "--rtol", "1e-3"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    folder = Path("results/l-shape")
    u, summary = hp.load(folder / "solution.npz"), json.loads((folder / "summary.json").read_text())
    assert 0 < 0.21407580268653 - u.energy_norm**2 <= u.error_bound**2 <= 1e-6 * u.energy_norm**2
    assert re.search(rf"unknowns +{u.ndofs}\n", done.stdout) and not done.stderr
    assert (summary["unknowns"], summary["error_bound"]) == (u.ndofs, u.error_bound)
    assert {path.suffix for path in written()} == {".npz", ".vtu", ".csv", ".json", ".png"}


def test_problems_lists_the_catalogue(capsys):
    assert main(["problems"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[1:]] == catalogue.names()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SQUARE + "[equation]\nsourse = 1", "did you mean 'source'.*'reaction'"),
        (SQUARE + "[boundary]\ndirichlet = {lefft = 0}", "'left', 'right', 'bottom', 'top'"),
        (SQUARE + "[boundary]\nneumann = 1", "pure Neumann"),
        (SQUARE + '[equation]\ndiffusion = "x - 0.5"', "must be positive"),
        (SQUARE + "[equation]\nsource = \"open('x')\"", "open"),
        (SQUARE + f'[equation]\nsource = "{"sin(" * 150}x{")" * 150}"', "nest"),
        (SQUARE + "[equation]\nsource = 1e300", r"at most 1e\+150"),
        (SQUARE + "[equation]\nsource = 1e-200", "at least 1e-150"),
        (SQUARE + "[solve]\nrtol = 0", "positive tolerance"),
        (SQUARE + '[equation]\nreaction = 1\n[solve]\nmethod = "paper"', "paper"),
        ("[mesh]\npolygon = [[0, 0], [1, 1], [1, 0], [0, 1]]", "cross"),
        ('[mesh]\nfile = "bent.msh"', "not flat"),
        ('[mesh]\nfile = "quads.msh"', "is inverted"),
        ('[mesh]\nfile = "cut.msh"', "truncated"),
        ('[mesh]\nfile = "empty.msh"', "empty"),
        ('[mesh]\nfile = "part.stl"', "no triangles"),
        ('[mesh]\nfile = "absent.msh"', "No such file"),
        ("", "empty"),
        (GOOD[:20], "not valid TOML"),
        (b"\x89PNG\r\n\x1a\n", "not UTF-8"),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_bad_input_gets_one_line_and_leaves_earlier_results(content, cause, capsys):
    for name, text in MESH_FILES.items():
        Path(name).write_text(text)
    assert solve_file(GOOD) == 0
    before, _ = written(), capsys.readouterr()
    assert solve_file(content) == 2
    out, err = capsys.readouterr()
    assert not out and re.fullmatch(f"hpafem: .*{cause}.*\n", err)
    assert written() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required"),
        ("solve lshape", "did you mean 'l-shape'"),
        ("solve absent.toml", "No such file"),
        ("solve part.msh", "is a mesh"),
        ("solve l-shape --rtol nan", "rtol must be"),
        ("solve l-shape --tol 1", "unknown arguments"),
        ("solve l-shape -o taken/results", "taken is not a folder"),
        ("verify checks --configfile taken", "config file"),
    ],
)
def test_bad_arguments(arguments, cause, capsys):
    Path("taken").touch()
    assert main(arguments.split()) == 2
    assert re.fullmatch(f"hpafem: .*{cause}.*\n", capsys.readouterr().err)


def test_a_tolerance_out_of_reach_keeps_both_solutions(capsys):
    assert solve_file(SQUARE + "[equation]\nsource = 1", "--rtol", "1e-2") == 0
    before = written()
    assert main(["solve", "case.toml", "--no-plots", "--rtol", "1e-9", "--max-dofs", "300"]) == 3
    assert "max_dofs is 300" in capsys.readouterr().err
    assert before.items() <= written().items()
    assert hp.load("results/case/not-reached/solution.npz").ndofs <= 300


def test_a_failure_while_writing_leaves_earlier_results(monkeypatch):
    def fill_the_disk(solution, path):
        raise OSError("no space left")

    assert solve_file(GOOD) == 0
    before = written()
    monkeypatch.setattr(results, "_draw", fill_the_disk)
    assert main(["solve", "case.toml", "--rtol", "1e-2"]) == 1
    assert written() == before


def test_no_picture_of_an_earlier_solution_stays():
    assert main(["solve", "front", "-o", "results"]) == 0
    assert main(["solve", "smooth-1d", "-o", "results", "--no-plots"]) == 0
    assert not list(Path("results").glob("*.png"))
    Path("results/mesh.png").write_text("the user's own")
    assert main(["solve", "smooth-1d", "-o", "results", "--no-plots"]) == 0
    assert Path("results/mesh.png").exists()


def run_example(name):
    matplotlib.use("agg")
    return runpy.run_path(str(EXAMPLES / name))


def test_the_boundary_layer_example():
    assert run_example("boundary_layer.py")["largest_error"] < 1e-6


def test_the_l_shape_example():
    assert run_example("l_shape.py")["u"].energy_norm ** 2 == pytest.approx(0.21407580268653, 1e-11)


def test_the_corner_zoom_example():
    run_example("corner_zoom.py")
    assert np.ptp(matplotlib.image.imread("corner_zoom.png")) > 0.9


def test_the_cooled_plate_example():
    u = run_example("cooled_plate.py")["u"]
    assert u(1, 1) == pytest.approx(100) and 20 < u(3, 1) < u(2, 1) < 100
    # The air takes the heat that crosses the middle of the plate.
    y, weights = np.polynomial.legendre.leggauss(40)
    crossing = -15 * u.gradient(2, y + 1)[0] @ weights
    assert 5 * (u(3, y + 1) - 20) @ weights == pytest.approx(crossing, rel=1e-3)


def test_the_example_files():
    for name in ("manufactured", "two_materials"):
        assert main(["solve", str(EXAMPLES / f"{name}.toml"), "--no-plots"]) == 0
    u = hp.load("results/manufactured/solution.npz")
    assert u(0.3, 0.8) == pytest.approx(np.sin(0.3 * np.pi) * 0.64, abs=1e-8)
    # The block's 50 units of heat leave through the base and the lid.
    u, (x, weights) = (
        hp.load("results/two_materials/solution.npz"),
        np.polynomial.legendre.leggauss(40),
    )
    leaving = 5 * u.gradient(x + 1, 0)[1] @ weights + u((x + 1) / 2, 2) @ weights
    assert leaving == pytest.approx(50, rel=1e-3)


def test_the_limit_on_unknowns_takes_an_exponent(capsys):
    assert main(["solve", "l-shape", "--no-plots", "--max-dofs", "1e2"]) == 3
    assert "max_dofs is 100" in capsys.readouterr().err
