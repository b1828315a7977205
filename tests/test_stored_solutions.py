"""Saving, loading, pickling and exporting solutions."""

import copy
import io
import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import meshio
import numpy as np
import pytest

import hpafem as hp
from hpafem import catalogue
from hpafem.files import storage

FIXTURES = Path(__file__).parent / "data" / "solutions"
NAMES = {"kühl \n'\"": lambda x, y: x < 0, "7": lambda x, y: x > 0}


@pytest.fixture(scope="module")
def corner():
    base = hp.Mesh.l_shape()
    mesh = hp.Mesh(base.points, base.cells, boundaries=NAMES, regions=NAMES)
    return hp.solve(hp.Problem(mesh, source="1 + x"), rtol=1e-3)


@pytest.fixture
def saved(corner, tmp_path):
    corner.save(tmp_path / "u.npz")
    return tmp_path / "u.npz"


def assert_same(found, expected, *points):
    assert found.mesh == expected.mesh
    assert found.history.equals(expected.history)
    for name in ("ndofs", "error_bound", "energy_norm", "assumptions"):
        assert getattr(found, name) == getattr(expected, name)
    # Only the order of summation may differ.
    np.testing.assert_allclose(found(*points), expected(*points), 1e-13, 1e-16)
    np.testing.assert_allclose(found.gradient(*points), expected.gradient(*points), 1e-12, 1e-14)


def test_a_solution_survives_a_file_a_pickle_and_a_copy(corner, saved):
    points = np.random.default_rng(1).uniform(-1, 1, (2, 300))
    for twin in (hp.load(saved), pickle.loads(pickle.dumps(corner)), copy.deepcopy(corner)):
        assert_same(twin, corner, *points)


def test_a_tree_hundreds_of_levels_deep_survives(tmp_path):
    u = hp.solve(catalogue.get("power-0.6").problem, rtol=1e-8)
    partition = u._function.partition
    assert partition.forest.level[partition.nodes].max() > 200
    u.save(tmp_path / "deep.npz")
    assert_same(hp.load(tmp_path / "deep.npz"), u, np.geomspace(1e-90, 1, 400))


def test_the_choice_of_newest_vertices_survives(tmp_path):
    mesh = hp.Mesh([(0, 0), (1, 0), (1, 1), (-1, 1.5)], [(0, 1, 2), (0, 2, 3)])
    problem = hp.Problem(mesh, source=1)
    fast, paper = (hp.solve(problem, rtol=0.05, method=name) for name in ("fast", "paper"))
    forests = [u._function.partition.forest for u in (fast, paper)]
    assert not np.array_equal(*(forest.vertices[forest.roots] for forest in forests))
    paper.save(tmp_path / "u.npz")
    assert_same(hp.load(tmp_path / "u.npz"), paper, *np.random.default_rng(2).random((2, 100)))


def test_results_and_failures_cross_between_processes():
    problem = hp.Problem(hp.Mesh.l_shape(), source="1 + x")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        u = pool.submit(hp.solve, problem, 1e-3).result()
        failure = pool.submit(hp.solve, problem, 1e-9, max_dofs=500).exception()
    assert isinstance(failure, hp.ToleranceNotReached)
    assert failure.reason == "unknowns" and "max_dofs" in str(failure)
    assert failure.solution(-0.5, 0.5) == pytest.approx(u(-0.5, 0.5), rel=0.05)


def test_files_of_version_1_say_that_their_data_were_only_sampled(tmp_path):
    u = hp.load(FIXTURES / "corner-v1.npz")
    assert len(u.assumptions) == 1 and "only sampled" in u.assumptions[0]
    assert "1 assumption " in repr(u)
    u.save(tmp_path / "again.npz")
    assert_same(hp.load(tmp_path / "again.npz"), u, -0.3, 0.4)


def test_files_of_version_1_still_open():
    """These files are never written again. Their problems have known solutions."""
    u, x = hp.load(FIXTURES / "power-v1.npz"), np.geomspace(1e-12, 0.99, 50)
    assert u(x) == pytest.approx(x**0.7 - x, abs=1e-6)
    assert (list(u.mesh.boundaries), list(u.mesh.regions)) == (["left", "right"], ["1"])

    u = hp.load(FIXTURES / "corner-v1.npz")
    radius, angle = np.meshgrid(np.geomspace(1e-4, 1, 20), np.linspace(0.1, 4.6, 20))
    found = u(radius * np.cos(angle), radius * np.sin(angle))
    assert found == pytest.approx(radius ** (2 / 3) * np.sin(2 * angle / 3), abs=3e-4)
    assert abs(u.energy_norm - np.sqrt(1.8362266618751626)) <= u.error_bound < 2e-3
    assert {*u.mesh.boundaries} == {"reentrant", "outer"}
    assert u.history["ndofs"].iloc[-1] == u.ndofs


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda good: b"", "empty"),
        (lambda good: good[: len(good) // 2], "truncated"),
        (lambda good: good[:2], "truncated"),
        (lambda good: b"x, u\n0, 1\n", "not a solution"),
        (lambda good: pickle.dumps([1]), "not a solution"),
    ],
)
def test_broken_files_are_refused(saved, content, cause):
    saved.write_bytes(content(saved.read_bytes()))
    with pytest.raises(hp.InputError, match=rf"u\.npz: .*{cause}"):
        hp.load(saved)


def test_a_flipped_bit_is_refused_or_harmless(corner, saved):
    good, refused = saved.read_bytes(), 0
    for place in np.random.default_rng(3).integers(len(good), size=150):
        saved.write_bytes(good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :])
        try:
            assert_same(hp.load(saved), corner, -0.3, 0.4)
        except hp.InputError:
            refused += 1
    assert refused > 100


def header(**changes):
    def change(old):
        return np.frombuffer(json.dumps(json.loads(old.tobytes()) | changes).encode(), np.uint8)

    return change


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("header", None, "not a solution"),
        ("header", header(format="other"), "not a solution"),
        ("header", header(version=3), "version 3.*upgrade"),
        ("header", header(error_bound=-1), "bound"),
        ("header", header(regions={"a": [99]}), "out of range"),
        ("modes", None, "'modes' is missing"),
        ("modes", lambda old: old[:-1], "modes has the shape"),
        ("modes", lambda old: old * np.nan, "not finite"),
        ("modes", lambda old: old.astype(object), "allow_pickle"),
        ("degrees", lambda old: old * 0, "degree is out of range"),
        ("degrees", lambda old: old[1:], "degrees has the shape"),
        ("is_split", np.sort, "after the tree has ended"),
        ("newest_vertex", lambda old: old + 3, "newest_vertex"),
        ("cells", lambda old: old[:, ::-1], "out of order"),
    ],
)
def test_inconsistent_archives_are_refused(saved, name, change, cause):
    with np.load(saved) as archive:
        arrays = dict(archive)
    old = arrays.pop(name)
    np.savez(saved, **arrays, **({name: change(old)} if change else {}))
    with pytest.raises(hp.InputError, match=cause):
        hp.load(saved)


def test_the_size_limit_counts_unpacked_bytes(saved, monkeypatch):
    monkeypatch.setattr(storage, "MAX_MEGABYTES", 1)
    np.savez_compressed(saved, header=np.zeros(200_000))
    with pytest.raises(hp.InputError, match="limit of 1 MB"):
        hp.load(saved)


def test_a_failed_save_keeps_the_earlier_file(corner, saved, monkeypatch):
    def fill_the_disk(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    before = saved.read_bytes()
    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        corner.save(saved)
    with pytest.raises(hp.InputError, match=r"\.npz or \.vtu"):
        corner.save(saved.with_suffix(".vtk"))
    assert [file.read_bytes() for file in saved.parent.iterdir()] == [before]


def test_vtu_tiles_the_domain_and_shows_high_degree(tmp_path):
    problem = hp.Problem(hp.Mesh.l_shape(), source="-20*x^3", dirichlet="x^5 + y")
    hp.solve(problem, rtol=1e-9).save(tmp_path / "u.vtu")
    grid = meshio.vtu.read(tmp_path / "u.vtu")
    (x, y, _), cells, values = grid.points.T, grid.cells_dict["triangle"], grid.point_data["u"]
    assert values == pytest.approx(x**5 + y, abs=1e-8)
    assert grid.point_data["gradient"] == pytest.approx(np.c_[5 * x**4, 1 + 0 * x, 0 * x], abs=1e-6)
    areas = np.linalg.det(np.diff(grid.points[cells, :2], axis=1)) / 2
    assert areas.min() > 0
    assert np.bincount(grid.cell_data["root_cell"][0], areas) == pytest.approx(6 * [0.5])
    assert values[cells].mean(1) == pytest.approx(
        x[cells].mean(1) ** 5 + y[cells].mean(1), abs=0.01
    )
    assert grid.cell_data["degree"][0].max() >= 5


@pytest.mark.parametrize("name", ["layer-1e-4", "l-shape"])
def test_vtu_cells_name_their_element(name, tmp_path):
    u = hp.solve(catalogue.get(name).problem, rtol=1e-3)
    u.save(tmp_path / "u.VTU")
    grid, partition = meshio.vtu.read(tmp_path / "u.VTU"), u._function.partition
    (elements,), dimension = grid.cell_data["cell_id"], u.mesh.dimension
    edges = np.diff(grid.points[grid.cells[0].data, :dimension], axis=1)
    measures = np.bincount(elements, np.linalg.det(edges) / dimension)
    assert measures == pytest.approx(partition.forest.measure[partition.nodes], rel=1e-6)
    assert (grid.cell_data["degree"][0] == partition.degrees[elements]).all()
    with pytest.raises(hp.InputError, match="viewing only"):
        hp.load(tmp_path / "u.VTU")


def test_an_open_file_is_refused(corner):
    for call in (corner.save, hp.load, hp.Mesh.read):
        with pytest.raises(hp.InputError, match=r"name of a file.*not BytesIO"):
            call(io.BytesIO())
