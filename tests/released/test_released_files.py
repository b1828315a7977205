"""Files of release 0.1.0 are read as they were then; see tests/data/released/README.md."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hpafem as hp
from hpafem.files.problem_file import read_problem

FILES = Path(__file__).parents[1] / "data" / "released"
SOLUTIONS = {
    "rod": ("rod.npz", lambda x: x**0.7 - x),
    "corner": (
        "corner/solution.npz",
        lambda x, y: np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * (np.arctan2(y, x) % (2 * np.pi))),
    ),
}
PROBLEMS = "arrays gmsh interval l-shape polygon rectangle unit-interval unit-square"


@pytest.mark.parametrize("name", SOLUTIONS)
def test_stored_solutions(name):
    file, exact = SOLUTIONS[name]
    u, then = hp.load(FILES / file), json.loads((FILES / f"{name}.values.json").read_text())
    at = np.array(then["at"])
    assert u(*at) == approx(exact(*at), abs=1e-3)
    assert u(*at) == approx(then["values"], rel=1e-9)
    assert u.gradient(*at) == approx(np.array(then["gradient"]), rel=1e-9)
    for figure in ("error_bound", "energy_norm", "ndofs"):
        assert getattr(u, figure) == then[figure]
    for column, values in then["history"].items():
        assert list(u.history[column]) == approx(values, nan_ok=True)

    assert u.mesh.points.tolist() == then["points"]
    assert u.mesh.cells.tolist() == then["cells"]
    for region, cells in then["regions"].items():
        assert list(u.mesh.regions[region]) == cells
    for boundary, rows in then["boundaries"].items():
        facets = u.mesh.boundary_facets[u.mesh.boundaries[boundary]].tolist()
        assert {*map(frozenset, facets)} == {frozenset(then["boundary_facets"][i]) for i in rows}


@pytest.mark.parametrize("name", PROBLEMS.split())
def test_problem_files_have_their_exact_solutions(name):
    case = read_problem(FILES / "problems" / f"{name}.toml")
    u = hp.solve(case.problem, **case.settings)
    at = u.mesh.points[u.mesh.cells].mean(axis=1).T
    assert np.allclose(u(*at), case.exact(*at), rtol=0, atol=1e-4)
    assert np.allclose(u.gradient(*at), case.gradient(*at), rtol=0, atol=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_other_keys_of_a_problem_file(tmp_path, encoding):
    text = (FILES / "problems" / "interval.toml").read_text(encoding="utf-8")
    (tmp_path / "copy.toml").write_text(text, encoding=encoding, newline="\r\n")
    case = read_problem(path=str(tmp_path / "copy.toml"))
    settings = {"rtol": 1e-4, "atol": 1e-9, "method": "paper", "max_dofs": 5000}
    assert case.settings.items() >= settings.items()
    assert (case.name, case.energy) == ("rod", 0.1875)
    assert case.description.startswith("A point load")
